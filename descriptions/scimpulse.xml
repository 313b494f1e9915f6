<?xml version="1.0" encoding="UTF-8"?>
<seiscomp>
	<!-- Generated from scmodules/settings by `make generated`. -->
	<module name="scimpulse" category="Processing" inherit-global-bindings="true">
		<description>Tells earthquakes from blasts, landslides and sound; gives origins Mw(spec); finds and measures impulses.</description>
		<configuration>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="method" type="string" default="streaming" values="streaming,published,none">
				<description>How impulses are found: against the running background, in blocks against each block's peak as published, or not at all, which leaves the origins' fingerprints and magnitudes.</description>
			</parameter>
			<parameter name="band" type="list:double" unit="Hz">
				<description>The low and high corner of the detection band. If empty, 40,100 from 250 samples a second up, and 0.08 to 0.3 of the sampling rate below that.</description>
			</parameter>
			<parameter name="smoothing" type="double" default="0" unit="s" range="0:30">
				<description>The envelope's smoothing. 0 is four over the band's width.</description>
			</parameter>
			<parameter name="threshold" type="double" default="8" unit="dB" range="4:100">
				<description>How far the smoothed envelope must rise above the background.</description>
			</parameter>
			<parameter name="background" type="double" default="30" unit="s" range="0.01:600">
				<description>The span over which the background is taken; with method = published, the block.</description>
			</parameter>
			<parameter name="minGap" type="double" default="0" unit="s" range="0:60">
				<description>A quiet spell shorter than this does not end an impulse. 0 is five times the smoothing.</description>
			</parameter>
			<parameter name="split" type="double" default="0" unit="dB" range="0:60">
				<description>Split a packet into parts wherever its envelope dips this far; 10 suits ground, water and reverberation waves. 0 keeps it whole.</description>
			</parameter>
			<parameter name="measure" type="string" default="auto" values="auto,original,band">
				<description>Whether levels are of the original samples or of the detection band. auto is original for hydrophones.</description>
			</parameter>
			<parameter name="medium" type="string" default="auto" values="auto,water,air">
				<description>Sets the dB reference: 1 or 20 uPa. auto is air for channel codes that end in F, I or O.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<group name="eventType">
				<description>The kind of source: an earthquake, an explosion, a landslide or sound.</description>
				<parameter name="minProbability" type="double" default="0.75" range="0.5:1">
					<description>The least probability at which a pick gets a hint of its source, or an event of `scmodules run` a type.</description>
				</parameter>
				<parameter name="refresh" type="boolean" default="false">
					<description>Ask scevent to look again at an event that has no type, once its picks have hints. Its evtype plugin does not notice them by itself.</description>
				</parameter>
				<parameter name="enable" type="boolean" default="true">
					<description>Say of each P pick on a seismometer whether it is of an earthquake, an explosion, a landslide or sound.</description>
				</parameter>
			</group>
			<group name="limits">
				<description>Which impulses are dropped for their level.</description>
				<parameter name="minT90" type="double" default="0" unit="s" range="0:100">
					<description>Shorter impulses are dropped.</description>
				</parameter>
				<parameter name="maxT90" type="double" default="10" unit="s" range="1e-06:100">
					<description>Longer impulses are dropped.</description>
				</parameter>
				<parameter name="minSEL" type="double" default="-200" unit="dB" range="-200:400">
					<description>Calibrated pressure impulses with less are dropped.</description>
				</parameter>
				<parameter name="maxSEL" type="double" default="400" unit="dB" range="-200:400">
					<description>Calibrated pressure impulses with more are dropped.</description>
				</parameter>
			</group>
			<group name="fingerprint">
				<description>The short descriptions of waveforms that `scmodules similar` compares.</description>
				<parameter name="of" type="list:string" default="impulses,origins" values="impulses,origins">
					<description>What gets a fingerprint.</description>
				</parameter>
				<parameter name="window" type="double" default="20" unit="s" range="1:120">
					<description>The length of an origin's record, which starts a tenth of this before P. Only equal lengths can be compared.</description>
				</parameter>
			</group>
			<group name="origins">
				<description>Which origins get fingerprints, and which impulses belong to them.</description>
				<parameter name="maxDistance" type="double" default="100" unit="km" range="0:10000">
					<description>Farther origins get no fingerprint, and give no velocities.</description>
				</parameter>
				<parameter name="minVelocity" type="double" default="1" unit="km/s" range="0.05:9">
					<description>An impulse that would have come slower than this is not the origin's.</description>
				</parameter>
			</group>
			<group name="magnitude">
				<description>The moment magnitude of each origin.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Give each origin an Mw(spec), from the S spectra of three-component seismometers.</description>
				</parameter>
				<parameter name="maxDistance" type="double" default="600" unit="km" range="0:800">
					<description>A sensor gives none for a farther origin.</description>
				</parameter>
				<parameter name="vs" type="double" default="3.2" unit="km/s" range="0.1:8">
					<description>The S velocity at the sources.</description>
				</parameter>
				<parameter name="density" type="double" default="2500" unit="kg/m**3" range="500:6000">
					<description>The density there.</description>
				</parameter>
			</group>
			<group name="streams">
				<description>How gaps and late records are handled.</description>
				<parameter name="maxWait" type="double" default="10" unit="s" range="0:120">
					<description>How much later data may come while a missing record, or a horizontal that lags, is waited for. It costs no delay while the data are whole.</description>
				</parameter>
				<parameter name="maxGap" type="double" default="1" unit="s" range="0:5">
					<description>Gaps up to this long are bridged. After a longer one the station starts afresh.</description>
				</parameter>
			</group>
			<group name="connection">
				<description>The message groups that this module uses beside its primary one.</description>
				<parameter name="auxiliaryGroup" type="string" default="auto">
					<description>S, L, impulse and companion picks go to this group in place of the primary one, if scmaster has it, since scautoloc raises a station's threshold for every pick that it hears. Our modules listen to it. auto is AUXPICK beside PICK, and no group beside another. Empty is no group.</description>
				</parameter>
				<parameter name="amplitudeGroup" type="string" default="AMPLITUDE">
					<description>The message group for amplitudes.</description>
				</parameter>
				<parameter name="magnitudeGroup" type="string" default="MAGNITUDE">
					<description>The message group for magnitudes.</description>
				</parameter>
			</group>
			<parameter name="playback" type="boolean" default="false">
				<description>Take records of any age, as --playback does. Otherwise they are asked for from the start.</description>
			</parameter>
			<group name="resume">
				<description>What the daemon makes up for after a restart.</description>
				<parameter name="backlog" type="double" default="1800" unit="s" range="0:86400">
					<description>After a restart the daemon takes up where it stopped, but no further back than this. 0 starts at the present.</description>
				</parameter>
			</group>
			<group name="outbox">
				<description>What waits while the messaging bus is down.</description>
				<parameter name="size" type="int" default="200000" range="1:10000000">
					<description>The products that can wait for the bus. Beyond this the oldest go.</description>
				</parameter>
			</group>
			<group name="status">
				<description>The status line in the log.</description>
				<parameter name="interval" type="int" default="300" unit="s" range="1:86400">
					<description>The time between status lines in the log.</description>
				</parameter>
			</group>
			<group name="metrics">
				<description>The figures that are served for Prometheus.</description>
				<parameter name="port" type="int" default="0" range="0:65535">
					<description>The port of the Prometheus metrics. 0 is off.</description>
				</parameter>
				<parameter name="address" type="string" default="127.0.0.1">
					<description>Where they are served. They have no password, so open them with care.</description>
				</parameter>
			</group>
		</configuration>
	</module>
	<binding module="scimpulse">
		<description>Has scimpulse process a station. A parameter that is not set here keeps the module's value.</description>
		<configuration>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="method" type="string" default="streaming" values="streaming,published,none">
				<description>How impulses are found: against the running background, in blocks against each block's peak as published, or not at all, which leaves the origins' fingerprints and magnitudes.</description>
			</parameter>
			<parameter name="band" type="list:double" unit="Hz">
				<description>The low and high corner of the detection band. If empty, 40,100 from 250 samples a second up, and 0.08 to 0.3 of the sampling rate below that.</description>
			</parameter>
			<parameter name="smoothing" type="double" default="0" unit="s" range="0:30">
				<description>The envelope's smoothing. 0 is four over the band's width.</description>
			</parameter>
			<parameter name="threshold" type="double" default="8" unit="dB" range="4:100">
				<description>How far the smoothed envelope must rise above the background.</description>
			</parameter>
			<parameter name="background" type="double" default="30" unit="s" range="0.01:600">
				<description>The span over which the background is taken; with method = published, the block.</description>
			</parameter>
			<parameter name="minGap" type="double" default="0" unit="s" range="0:60">
				<description>A quiet spell shorter than this does not end an impulse. 0 is five times the smoothing.</description>
			</parameter>
			<parameter name="split" type="double" default="0" unit="dB" range="0:60">
				<description>Split a packet into parts wherever its envelope dips this far; 10 suits ground, water and reverberation waves. 0 keeps it whole.</description>
			</parameter>
			<parameter name="measure" type="string" default="auto" values="auto,original,band">
				<description>Whether levels are of the original samples or of the detection band. auto is original for hydrophones.</description>
			</parameter>
			<parameter name="medium" type="string" default="auto" values="auto,water,air">
				<description>Sets the dB reference: 1 or 20 uPa. auto is air for channel codes that end in F, I or O.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<group name="limits">
				<description>Which impulses are dropped for their level.</description>
				<parameter name="minT90" type="double" default="0" unit="s" range="0:100">
					<description>Shorter impulses are dropped.</description>
				</parameter>
				<parameter name="maxT90" type="double" default="10" unit="s" range="1e-06:100">
					<description>Longer impulses are dropped.</description>
				</parameter>
				<parameter name="minSEL" type="double" default="-200" unit="dB" range="-200:400">
					<description>Calibrated pressure impulses with less are dropped.</description>
				</parameter>
				<parameter name="maxSEL" type="double" default="400" unit="dB" range="-200:400">
					<description>Calibrated pressure impulses with more are dropped.</description>
				</parameter>
			</group>
			<group name="fingerprint">
				<description>The short descriptions of waveforms that `scmodules similar` compares.</description>
				<parameter name="of" type="list:string" default="impulses,origins" values="impulses,origins">
					<description>What gets a fingerprint.</description>
				</parameter>
				<parameter name="window" type="double" default="20" unit="s" range="1:120">
					<description>The length of an origin's record, which starts a tenth of this before P. Only equal lengths can be compared.</description>
				</parameter>
			</group>
			<group name="origins">
				<description>Which origins get fingerprints, and which impulses belong to them.</description>
				<parameter name="maxDistance" type="double" default="100" unit="km" range="0:10000">
					<description>Farther origins get no fingerprint, and give no velocities.</description>
				</parameter>
				<parameter name="minVelocity" type="double" default="1" unit="km/s" range="0.05:9">
					<description>An impulse that would have come slower than this is not the origin's.</description>
				</parameter>
			</group>
			<group name="magnitude">
				<description>The moment magnitude of each origin.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Give each origin an Mw(spec), from the S spectra of three-component seismometers.</description>
				</parameter>
				<parameter name="maxDistance" type="double" default="600" unit="km" range="0:800">
					<description>A sensor gives none for a farther origin.</description>
				</parameter>
				<parameter name="vs" type="double" default="3.2" unit="km/s" range="0.1:8">
					<description>The S velocity at the sources.</description>
				</parameter>
				<parameter name="density" type="double" default="2500" unit="kg/m**3" range="500:6000">
					<description>The density there.</description>
				</parameter>
			</group>
			<group name="eventType">
				<description>The kind of source: an earthquake, an explosion, a landslide or sound.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Say of each P pick on a seismometer whether it is of an earthquake, an explosion, a landslide or sound.</description>
				</parameter>
			</group>
			<group name="streams">
				<description>How gaps and late records are handled.</description>
				<parameter name="maxWait" type="double" default="10" unit="s" range="0:120">
					<description>How much later data may come while a missing record, or a horizontal that lags, is waited for. It costs no delay while the data are whole.</description>
				</parameter>
				<parameter name="maxGap" type="double" default="1" unit="s" range="0:5">
					<description>Gaps up to this long are bridged. After a longer one the station starts afresh.</description>
				</parameter>
			</group>
		</configuration>
	</binding>
</seiscomp>
