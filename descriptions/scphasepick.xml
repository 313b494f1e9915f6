<?xml version="1.0" encoding="UTF-8"?>
<seiscomp>
	<!-- Generated from scmodules/settings by `make generated`. -->
	<module name="scphasepick" category="Processing" inherit-global-bindings="true">
		<description>Picks the P onsets of local, regional and distant earthquakes, and measures their amplitudes.</description>
		<configuration>
			<parameter name="archive" type="string">
				<description>A RecordStream URL for the records of a station's accelerometer, which are fetched when its seismometer clips. If empty, the daemon asks its own record source.</description>
			</parameter>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="scales" type="list:string" default="normal,slow" values="fast,normal,slow">
				<description>The time scales at which to pick. normal suits local earthquakes; slow, five times slower, regional and distant ones; fast, five times faster and for 200 Hz or more, mines, geothermal fields and ice. maxDelay and the windows after a pick stretch with the scale.</description>
			</parameter>
			<parameter name="detector" type="string" default="scorer" values="scorer,threshold">
				<description>What decides that a candidate is a P onset: the fitted scorer, or the amplitude, regularity, symmetry and frequency analyzers with the channel vote, which need no model.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<parameter name="minScore" type="double" default="0.55" range="0.01:1">
				<description>The least chance of being P at which the scorer picks. Raise it for fewer false picks; lower it for more small events.</description>
			</parameter>
			<parameter name="earlyScore" type="double" default="0.8" range="0.5:1">
				<description>A P that scores this much on its first second is sent at once, and any other after about 3 s. 1 makes all wait. It needs a model of format 3.</description>
			</parameter>
			<parameter name="deadTime" type="double" default="1" unit="s" range="0.2:300">
				<description>The least time between two P picks of a sensor.</description>
			</parameter>
			<parameter name="maxDelay" type="double" default="3.5" unit="s" range="1.5:3.5">
				<description>The latest that a P pick leaves after its onset, in data time, at the normal scale. Sooner costs accuracy.</description>
			</parameter>
			<parameter name="timing" type="string" default="combined" values="combined,walkBack,phaseSpectrum,excessPhase">
				<description>How P is timed: by all methods combined, or less accurately by one alone. walkBack and phaseSpectrum are as published; excessPhase is our form of the phase spectrum.</description>
			</parameter>
			<parameter name="amplitudes" type="list:string" default="MLv,MLc,mb">
				<description>The amplitudes for magnitudes that are measured for each P pick: any of MLv, MLc, ML and mb. scautoloc uses no pick that has no mb. Other types are left to scamp.</description>
			</parameter>
			<parameter name="amplitudeWindow" type="double" default="10" unit="s" range="0:30">
				<description>How long after P the largest amplitude (type Amax) is sought. 0 sends none.</description>
			</parameter>
			<parameter name="phases" type="list:string" default="P" values="P,S,L">
				<description>The picks to send. S and L are wave packets that the phase spectrum separates after a P. S suits sources within a few kilometres, recorded at 200 Hz or more. L is also a blast's surface wave, up to 24 s after P.</description>
			</parameter>
			<group name="threshold">
				<description>The detector that needs no model.</description>
				<parameter name="factor" type="double" default="6" range="2:1000">
					<description>With detector = threshold: the trigger level, in times the noise rms.</description>
				</parameter>
				<parameter name="votes" type="int" default="2" range="1:3">
					<description>With detector = threshold: the channels that must trigger, or all that the sensor has.</description>
				</parameter>
			</group>
			<group name="packets">
				<description>S and L picks from the phase spectrum, if `phases` asks for them.</description>
				<parameter name="method" type="string" default="robust" values="robust,published">
					<description>The phase-spectrum fit that finds S and L packets.</description>
				</parameter>
				<parameter name="window" type="double" default="4" unit="s" range="0.3:25">
					<description>How long after P the S and L packets are sought.</description>
				</parameter>
			</group>
			<group name="loneS">
				<description>An S that has no P pick before it.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Let an S whose P was not picked bring out a weak P before it, or else send that S. It needs a model of format 2 or later.</description>
				</parameter>
				<parameter name="minScore" type="string" default="auto">
					<description>The least chance of being S at which such an S is sent. auto is 0.6, or minScore if that is higher.</description>
				</parameter>
				<parameter name="weakP" type="string" default="auto" values="auto,true,false">
					<description>Let such an S bring out a weak P, which then leaves later than maxDelay. auto is true, unless maxDelay is under 3.5 s.</description>
				</parameter>
			</group>
			<group name="search">
				<description>The second look, near the time that an origin predicts.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>When an origin arrives and the station has no pick for it, look again more keenly.</description>
				</parameter>
				<parameter name="minStations" type="int" default="4" range="1:1000">
					<description>An automatic origin from fewer stations prompts no second look.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.1" range="0.005:1">
					<description>The least score in that second look.</description>
				</parameter>
				<parameter name="window" type="double" default="1" unit="s" range="0.05:10">
					<description>How far from the iasp91 time the second look reaches, plus 3% of the travel time (3 s at most).</description>
				</parameter>
				<parameter name="maxDistance" type="string" default="auto" unit="km">
					<description>No second look for origins farther away than this. auto is 500 km, or three times the distance of the origin's farthest station if that is more.</description>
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
	<binding module="scphasepick">
		<description>Has scphasepick process a station. A parameter that is not set here keeps the module's value.</description>
		<configuration>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="scales" type="list:string" default="normal,slow" values="fast,normal,slow">
				<description>The time scales at which to pick. normal suits local earthquakes; slow, five times slower, regional and distant ones; fast, five times faster and for 200 Hz or more, mines, geothermal fields and ice. maxDelay and the windows after a pick stretch with the scale.</description>
			</parameter>
			<parameter name="detector" type="string" default="scorer" values="scorer,threshold">
				<description>What decides that a candidate is a P onset: the fitted scorer, or the amplitude, regularity, symmetry and frequency analyzers with the channel vote, which need no model.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<parameter name="minScore" type="double" default="0.55" range="0.01:1">
				<description>The least chance of being P at which the scorer picks. Raise it for fewer false picks; lower it for more small events.</description>
			</parameter>
			<parameter name="earlyScore" type="double" default="0.8" range="0.5:1">
				<description>A P that scores this much on its first second is sent at once, and any other after about 3 s. 1 makes all wait. It needs a model of format 3.</description>
			</parameter>
			<parameter name="deadTime" type="double" default="1" unit="s" range="0.2:300">
				<description>The least time between two P picks of a sensor.</description>
			</parameter>
			<parameter name="maxDelay" type="double" default="3.5" unit="s" range="1.5:3.5">
				<description>The latest that a P pick leaves after its onset, in data time, at the normal scale. Sooner costs accuracy.</description>
			</parameter>
			<parameter name="timing" type="string" default="combined" values="combined,walkBack,phaseSpectrum,excessPhase">
				<description>How P is timed: by all methods combined, or less accurately by one alone. walkBack and phaseSpectrum are as published; excessPhase is our form of the phase spectrum.</description>
			</parameter>
			<parameter name="amplitudes" type="list:string" default="MLv,MLc,mb">
				<description>The amplitudes for magnitudes that are measured for each P pick: any of MLv, MLc, ML and mb. scautoloc uses no pick that has no mb. Other types are left to scamp.</description>
			</parameter>
			<parameter name="amplitudeWindow" type="double" default="10" unit="s" range="0:30">
				<description>How long after P the largest amplitude (type Amax) is sought. 0 sends none.</description>
			</parameter>
			<parameter name="phases" type="list:string" default="P" values="P,S,L">
				<description>The picks to send. S and L are wave packets that the phase spectrum separates after a P. S suits sources within a few kilometres, recorded at 200 Hz or more. L is also a blast's surface wave, up to 24 s after P.</description>
			</parameter>
			<group name="threshold">
				<description>The detector that needs no model.</description>
				<parameter name="factor" type="double" default="6" range="2:1000">
					<description>With detector = threshold: the trigger level, in times the noise rms.</description>
				</parameter>
				<parameter name="votes" type="int" default="2" range="1:3">
					<description>With detector = threshold: the channels that must trigger, or all that the sensor has.</description>
				</parameter>
			</group>
			<group name="packets">
				<description>S and L picks from the phase spectrum, if `phases` asks for them.</description>
				<parameter name="method" type="string" default="robust" values="robust,published">
					<description>The phase-spectrum fit that finds S and L packets.</description>
				</parameter>
				<parameter name="window" type="double" default="4" unit="s" range="0.3:25">
					<description>How long after P the S and L packets are sought.</description>
				</parameter>
			</group>
			<group name="loneS">
				<description>An S that has no P pick before it.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Let an S whose P was not picked bring out a weak P before it, or else send that S. It needs a model of format 2 or later.</description>
				</parameter>
				<parameter name="minScore" type="string" default="auto">
					<description>The least chance of being S at which such an S is sent. auto is 0.6, or minScore if that is higher.</description>
				</parameter>
				<parameter name="weakP" type="string" default="auto" values="auto,true,false">
					<description>Let such an S bring out a weak P, which then leaves later than maxDelay. auto is true, unless maxDelay is under 3.5 s.</description>
				</parameter>
			</group>
			<group name="search">
				<description>The second look, near the time that an origin predicts.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>When an origin arrives and the station has no pick for it, look again more keenly.</description>
				</parameter>
				<parameter name="minStations" type="int" default="4" range="1:1000">
					<description>An automatic origin from fewer stations prompts no second look.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.1" range="0.005:1">
					<description>The least score in that second look.</description>
				</parameter>
				<parameter name="window" type="double" default="1" unit="s" range="0.05:10">
					<description>How far from the iasp91 time the second look reaches, plus 3% of the travel time (3 s at most).</description>
				</parameter>
				<parameter name="maxDistance" type="string" default="auto" unit="km">
					<description>No second look for origins farther away than this. auto is 500 km, or three times the distance of the origin's farthest station if that is more.</description>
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
