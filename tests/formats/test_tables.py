"""Tables as people type them and as other programs write them."""

import pytest

from scmodules.errors import InputError
from scmodules.formats.catalogues.catalog import catalog_in
from scmodules.formats.metadata.station_table import epochs_in
from scmodules.times import parse_time

AT = "2024-03-01T12:00:05.25"
NORDIC = """ 2024  3 1 12 0  0.0 L  46.000   8.000  6.0  TES  7 0.1 1.5LTES                1
 STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7
 ONE  HZ IP   0 C 12 0  5.25
 TWO  HZ EP   2 D 12 0  6.25
 SIX  HZ EP   4   12 0  7.25
"""


def catalog_of(text):
    return catalog_in("typed", text.encode(), reviewed=False)


@pytest.mark.parametrize(
    "text",
    [
        "station,lat,NS,lon,EW,elevation\nONE,33.5,S,70.25,W,1200",
        "station,latitude,longitude,Elevation (km)\nONE,33.5 S,W70.25,1.2",
        "station;latitude;longitude;elevation\nONE;33°30'00\"S;70° 15,0' W;1200",
        "station,lat_deg,lat_min,lon_deg,lon_min,elev_ft\nONE,-33,30,-70,15,3937.008",
        "station,Latitude (°S),Longitude (°W),elevation\nONE,33.5,70.25,1200",
        "station lat lon elev\nONE 33.5 S 70.25 W 1200",
        "Station code Latitude Longitude Elevation (m)\nONE -33.5 -70.25 1200",
        "id,name,station,latitude,longitude,elevation\n1,On the hill,ONE,-33.5,-70.25,1200",
        "net  station  loc  latitude  longitude  elevation\nXX   ONE           -33.5     -70.25     1200",
        "id\tlongitude\tlatitude\televation(m)\tcomponent\nXX.ONE..HH\t-70.25\t-33.5\t1200\tE,N,Z",
    ],
)
def test_a_station_is_read_as_meant(text):
    [epoch] = epochs_in("typed", text.encode())
    site = epoch.site
    assert epoch.stream.station == "ONE"
    assert (site.latitude, site.longitude, site.elevation_m) == pytest.approx((-33.5, -70.25, 1200))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,lat,lon\nONE,1,2,3", "'lat' and 'lat' could each be latitude"),
        ("station,lat,lon\nONE,46,5,8,25", "5 cells, and the header 3 columns; are its decimals written with commas"),
        ("station,lat,lon\nONE,-46.5N,8", "which is no angle"),
        ("station,lat,lon\nONE,46 75,8", "which is no angle"),
    ],
)
def test_what_stays_ambiguous_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        epochs_in("typed", text.encode())


@pytest.mark.parametrize("title", ["elevaton", "elevation_fathoms"])
def test_a_column_that_looks_meant_for_us_and_a_short_row_are_named(title, caplog):
    epochs_in("typed", f"station,lat,lon,{title},depth\nONE,46,8,900".encode())
    assert f"the column {title!r} is not used; if it is elevation" in caplog.text and "fewer cells" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        f"station phase time\nXX.ONE P {AT.replace('T', ' ')} UTC",
        "station,phase,year,month,day,hour,minute,second\nXX.ONE,P,2024,3,1,12,0,5.25",
        "station,phase,date,time,seconds\nXX.ONE,P,2024-03-01,12:00,5.25",
        f"type,station,phase,time\nmanual,XX.ONE,P,{AT}",
        f"station_id,begin_time,phase_index,phase_time,phase_score,phase_type\nXX.ONE..HH,2024-03-01,525,{AT},0.9,P",
        f"id\ttimestamp\ttype\tprob\tamp\tevent_idx\tprob_gamma\nXX.ONE..HH\t{AT}\tp\t0.9\t1e-6\t3\t0.2",
        f"trace_id,start_time,peak_time,end_time,peak_value,phase\nXX.ONE.,2024-03-01,{AT},2024-03-02,0.9,P",
        f"idx,time,latitude,longitude,station,time_pick,phase\n0,2024-03-01,46,8,XX.ONE.,{parse_time(AT) / 1e9},P",
        "file_name,network,station,instrument_type,event_start_time,detection_probability,p_arrival_time,p_probability,"
        f"p_uncertainty,s_arrival_time,s_probability\na,XX,ONE ,HH,2024-03-01,1.0,{AT.replace('T', ' ')},0.9,0.01,,",
    ],
    ids=["blanks", "parts", "seconds", "exact", "PhaseNet", "GaMMA", "SeisBench", "PyOcto", "EQTransformer"],
)
def test_a_pick_is_read_as_it_was_written(text, caplog):
    [pick] = catalog_of(text).picks
    assert (pick.stream.station_key, pick.phase, pick.time_ns) == (("XX", "ONE"), "P", parse_time(AT))
    assert pick.score == (0.9 if "0.9" in text else None) and pick.uncertainty_s is None
    warnings = [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]
    assert len(warnings) == sum("'p_uncertainty' is not used" in each for each in warnings) == ("p_uncertainty" in text)


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{line:80}\n" for line in [*NORDIC.splitlines(), ""]),
        "\n".join(
            f"{code} ? HHZ {onset} P {motion} 20240301 1200 {seconds} GAU {sigma} -1 -1 -1 {weight}"
            for code, onset, motion, seconds, sigma, weight in (
                ("ONE", "i", "U", 5.25, 0.05, 1), ("TWO", "e", "D", 6.25, 0.2, 1), ("SIX", "e", "?", 7.25, 0.2, 0),
            )
        ),
        f"station,phase,time,weight,onset,polarity\nONE,P,{AT},0,I,U\nTWO,P,{AT},2,E,D\nSIX,P,{AT},4,E,",
        f"station,phase,time,weight,onset,polarity\nONE,P,{AT},1,I,+\nTWO,P,{AT},0.25,E,-1\nSIX,P,{AT},0,E,",
    ],
    ids=["Nordic", "NonLinLoc", "classes", "weights"],
)  # fmt: skip
def test_weights_first_motions_and_onsets_are_kept(text):
    catalog = catalog_of(text)
    unused = {each.pick_id for origin in catalog.origins for each in origin.arrivals if not each.time_used}
    assert [(e.stream.station, e.uncertainty_s, e.onset, e.polarity) for e in catalog.picks if e.id not in unused] == [
        ("ONE", 0.05, "impulsive", "positive"),
        ("TWO", 0.2, "emergent", "negative"),
    ]
