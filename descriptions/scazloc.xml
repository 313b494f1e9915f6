<?xml version="1.0" encoding="UTF-8"?>
<seiscomp>
	<!-- Generated from scmodules/settings by `make generated`. -->
	<module name="scazloc" category="Processing">
		<description>Locates local, regional and distant earthquakes from picks and their directions, from one station up.</description>
		<configuration>
			<parameter name="method" type="string" default="joint" values="joint,oneStation,azimuthal,threeStation,intersections">
				<description>The robust fit of all times and directions, or one of the published methods alone.</description>
			</parameter>
			<parameter name="authors" type="list:string">
				<description>Whose picks to use, such as scphasepick, scpolar. A name without @ matches on any host. Empty for everyone's.</description>
			</parameter>
			<parameter name="corrections" type="file">
				<description>A table of station corrections, from `scmodules corrections` or typed by hand.</description>
			</parameter>
			<parameter name="maxDistance" type="double" default="150" unit="km" range="0.1:600">
				<description>An event is local if it has a station this near.</description>
			</parameter>
			<group name="velocity">
				<description>The velocity model for local events, and its errors.</description>
				<parameter name="vp" type="string" default="auto" unit="km/s">
					<description>The half-space's P velocity. auto is 6 km/s.</description>
				</parameter>
				<parameter name="vpvs" type="string" default="auto">
					<description>Vp/Vs of the half-space, or where velocity.file has no Vs. auto is 1.73.</description>
				</parameter>
				<parameter name="layers" type="list:string" default="auto">
					<description>The layered model, from the top down, each layer as TOP:VP:VS in km below sea level and km/s. auto is 0:5.5:3.18, 5.5:6.3:3.64, 16:6.7:3.87, 32:7.8:4.51.</description>
				</parameter>
				<parameter name="file" type="file">
					<description>A layered model, in place of velocity.layers: a table of depth, Vp and Vs, TauP's .nd or .tvel, NonLinLoc's LAYER lines, VELEST's model, or SEISAN's STATION0.HYP.</description>
				</parameter>
				<parameter name="model" type="string" default="auto" values="auto,iasp91,halfspace,layered">
					<description>Where travel times come from. auto is layered if you give velocity.layers or velocity.file, else halfspace if you give velocity.vp or velocity.vpvs, else iasp91.</description>
				</parameter>
				<parameter name="error" type="double" default="0.015" range="0:0.3">
					<description>The share of a travel time by which the model may be wrong. It widens the ellipses and the association.</description>
				</parameter>
				<parameter name="siteError" type="double" default="0.25" unit="s" range="0:2">
					<description>By how much the ground under a station may delay P; three times that for S.</description>
				</parameter>
			</group>
			<group name="depth">
				<description>The depth of a local event whose picks cannot tell it.</description>
				<parameter name="default" type="double" default="8" unit="km" range="-9:200">
					<description>The depth where the data cannot tell, below sea level.</description>
				</parameter>
				<parameter name="uncertainty" type="double" default="4" unit="km" range="0:50">
					<description>How far true depths stray from the default. It widens the ellipse of a fixed depth. 0 always fixes it.</description>
				</parameter>
			</group>
			<group name="publish">
				<description>What an origin needs in order to be sent.</description>
				<parameter name="minEvidence" type="int" default="10" range="6:1000">
					<description>The least evidence for an origin. A P time counts 2, a direction 3, and an S 5 with its P or else 2. 10 is one station with all three, two with directions, or five P times.</description>
				</parameter>
				<parameter name="minStations" type="int" default="1" range="1:100">
					<description>The fewest stations for an origin.</description>
				</parameter>
				<parameter name="minLoneScore" type="double" default="0.55" range="0:1">
					<description>With one station alone, the least score of its P and S picks, where they have one.</description>
				</parameter>
				<parameter name="minProbability" type="double" default="0.5" range="0:0.99">
					<description>The least probability, that it is a real event within its ellipse's reach, at which an origin is sent.</description>
				</parameter>
				<parameter name="maxError" type="string" default="auto" unit="km">
					<description>The longest semi-axis of the 90% ellipse of a local origin that is published. auto is 30 km, but no limit for an origin with a probability of 0.9 or more.</description>
				</parameter>
				<parameter name="region" type="string">
					<description>Send only the origins whose epicentres lie in this area: a box as SOUTH,WEST,NORTH,EAST in degrees, a circle as LATITUDE,LONGITUDE,RADIUS with the radius in km, or the polygons of a BNA or GeoJSON file. An event outside still takes its picks. Empty for the whole Earth.</description>
				</parameter>
				<parameter name="standBack" type="boolean" default="true">
					<description>Send no origin where an analyst has one, or another locator one with half as many stations again.</description>
				</parameter>
				<parameter name="doubtfulAgency" type="string">
					<description>The agency ID under which a daemon sends the origins with a probability below 0.9, so that scalert passes them over. If empty, they have the usual one.</description>
				</parameter>
				<parameter name="doubtfulType" type="string" values=",other,not locatable,not reported">
					<description>The type that an event gets while its preferred origin is such a one, so that scolv and fdsnws can hide it. If empty, types are left alone.</description>
				</parameter>
				<parameter name="keepEvents" type="boolean" default="true">
					<description>Have scevent merge another agency's event with ours of the same earthquake, and split one that holds two.</description>
				</parameter>
			</group>
			<group name="regional">
				<description>Limits for regional, deep and distant sources.</description>
				<parameter name="maxDistance" type="string" default="auto" unit="km">
					<description>The farthest station that joins a regional or deep event. auto, or 0, is no limit; but a maxDistance under 150 km holds for these events too.</description>
				</parameter>
				<parameter name="maxError" type="string" default="auto" unit="km">
					<description>The longest semi-axis of a regional, deep or distant origin that is published. auto, or 0, is no limit; but a publish.maxError under 30 km holds for these origins too.</description>
				</parameter>
			</group>
			<group name="distant">
				<description>Sources beyond 20 degrees.</description>
				<parameter name="enable" type="boolean" default="true">
					<description>Send origins for sources beyond 20 degrees. If false they are still recognised, and make no local events.</description>
				</parameter>
			</group>
			<group name="connection">
				<description>The message groups that this module uses beside its primary one.</description>
				<parameter name="auxiliaryGroup" type="string" default="auto">
					<description>S, L, impulse and companion picks go to this group in place of the primary one, if scmaster has it, since scautoloc raises a station's threshold for every pick that it hears. Our modules listen to it. auto is AUXPICK beside PICK, and no group beside another. Empty is no group.</description>
				</parameter>
			</group>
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
</seiscomp>
