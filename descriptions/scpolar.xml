<?xml version="1.0" encoding="UTF-8"?>
<seiscomp>
	<!-- Generated from scmodules/settings by `make generated`. -->
	<module name="scpolar" category="Processing" inherit-global-bindings="true">
		<description>Measures the direction of P picks, finds their S, and checks each sensor's orientation.</description>
		<configuration>
			<parameter name="authors" type="list:string">
				<description>Whose P picks to work on, such as scphasepick or anna@*. A name without @ matches on any host. Empty for everyone's.</description>
			</parameter>
			<parameter name="foreignPicks" type="string" default="companion" values="companion,update">
				<description>Where the direction of a pick that is not scphasepick's goes: on a companion pick that names the original, or on the original itself.</description>
			</parameter>
			<parameter name="buffer" type="double" default="150" unit="s" range="60:7200">
				<description>How much of the records is kept for picks that come late.</description>
			</parameter>
			<parameter name="archive" type="string">
				<description>A RecordStream URL for picks that come later still, such as sdsarchive:///data/archive. If empty, the daemon asks its own record source.</description>
			</parameter>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<group name="orientation">
				<description>How a sensor's misorientation is learnt from located events, and whether it is corrected.</description>
				<parameter name="file" type="file">
					<description>The file that keeps each sensor's direction residuals. If empty, the daemon uses var/lib/NAME/state.json, and an offline run keeps none.</description>
				</parameter>
				<parameter name="correct" type="boolean" default="false">
					<description>Take the learnt bias off the back-azimuths.</description>
				</parameter>
				<parameter name="minStations" type="int" default="6" range="3:1000">
					<description>Learn only from origins located with at least this many stations.</description>
				</parameter>
				<parameter name="outvotedAt" type="int" default="0" range="0:1000">
					<description>An origin that used a direction teaches nothing about it, unless it has at least this many stations. 0 makes no exception.</description>
				</parameter>
			</group>
			<group name="direction">
				<description>How the back-azimuth and slowness of a P pick are measured, and when they are withheld.</description>
				<parameter name="method" type="string" default="robust" values="robust,published">
					<description>The mean over bands and short windows, or the published scan of one second.</description>
				</parameter>
				<parameter name="minQuality" type="double" default="0.1" range="0:1">
					<description>A direction is withheld below this. It is 1 for strong, linear motion that points the same way in every band.</description>
				</parameter>
				<parameter name="surfaceVs" type="string" default="auto" unit="km/s">
					<description>The S velocity under the sensor, which turns incidence into slowness. 0 sends no slowness. auto is 2.2 km/s, with an error on the slowness so large that LOCSAT gives it no weight.</description>
				</parameter>
			</group>
			<group name="s">
				<description>How S is picked after a P.</description>
				<parameter name="method" type="string" default="scorer" values="scorer,published,none">
					<description>How S is found: by the fitted scorer, at the maximum of Psi as published, or not at all.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.35" range="0.01:1">
					<description>The least chance of being S at which the scorer picks.</description>
				</parameter>
				<parameter name="maxDelay" type="double" default="30" unit="s" range="0.5:40">
					<description>The longest S-P that is sought at the normal scale.</description>
				</parameter>
				<parameter name="maxRegionalDelay" type="string" default="auto" unit="s">
					<description>The longest S-P that is sought at the slow scale. auto, or 0, is 160 s; but an s.maxDelay under 30 s holds here too.</description>
				</parameter>
			</group>
			<group name="search">
				<description>The second look, near the time that an origin predicts.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>When an origin arrives and the station has no S for it, look near the iasp91 time.</description>
				</parameter>
				<parameter name="minStations" type="int" default="4" range="1:1000">
					<description>An automatic origin from fewer stations prompts no second look.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.15" range="0.005:1">
					<description>The least score in that second look, after a P pick. With none, s.minScore holds.</description>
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
	<binding module="scpolar">
		<description>Has scpolar process a station. A parameter that is not set here keeps the module's value.</description>
		<configuration>
			<parameter name="enable" type="boolean" default="true">
				<description>Process this station.</description>
			</parameter>
			<parameter name="model" type="file">
				<description>A model file from `scmodules train`. If empty, the shipped one.</description>
			</parameter>
			<group name="direction">
				<description>How the back-azimuth and slowness of a P pick are measured, and when they are withheld.</description>
				<parameter name="method" type="string" default="robust" values="robust,published">
					<description>The mean over bands and short windows, or the published scan of one second.</description>
				</parameter>
				<parameter name="minQuality" type="double" default="0.1" range="0:1">
					<description>A direction is withheld below this. It is 1 for strong, linear motion that points the same way in every band.</description>
				</parameter>
				<parameter name="surfaceVs" type="string" default="auto" unit="km/s">
					<description>The S velocity under the sensor, which turns incidence into slowness. 0 sends no slowness. auto is 2.2 km/s, with an error on the slowness so large that LOCSAT gives it no weight.</description>
				</parameter>
			</group>
			<group name="s">
				<description>How S is picked after a P.</description>
				<parameter name="method" type="string" default="scorer" values="scorer,published,none">
					<description>How S is found: by the fitted scorer, at the maximum of Psi as published, or not at all.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.35" range="0.01:1">
					<description>The least chance of being S at which the scorer picks.</description>
				</parameter>
				<parameter name="maxDelay" type="double" default="30" unit="s" range="0.5:40">
					<description>The longest S-P that is sought at the normal scale.</description>
				</parameter>
				<parameter name="maxRegionalDelay" type="string" default="auto" unit="s">
					<description>The longest S-P that is sought at the slow scale. auto, or 0, is 160 s; but an s.maxDelay under 30 s holds here too.</description>
				</parameter>
			</group>
			<group name="search">
				<description>The second look, near the time that an origin predicts.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>When an origin arrives and the station has no S for it, look near the iasp91 time.</description>
				</parameter>
				<parameter name="minStations" type="int" default="4" range="1:1000">
					<description>An automatic origin from fewer stations prompts no second look.</description>
				</parameter>
				<parameter name="minScore" type="double" default="0.15" range="0.005:1">
					<description>The least score in that second look, after a P pick. With none, s.minScore holds.</description>
				</parameter>
			</group>
			<group name="orientation">
				<description>How a sensor's misorientation is learnt from located events, and whether it is corrected.</description>
				<parameter name="correct" type="boolean" default="false">
					<description>Take the learnt bias off the back-azimuths.</description>
				</parameter>
				<parameter name="minStations" type="int" default="6" range="3:1000">
					<description>Learn only from origins located with at least this many stations.</description>
				</parameter>
				<parameter name="outvotedAt" type="int" default="0" range="0:1000">
					<description>An origin that used a direction teaches nothing about it, unless it has at least this many stations. 0 makes no exception.</description>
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
