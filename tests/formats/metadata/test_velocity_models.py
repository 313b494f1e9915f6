import numpy as np
import pytest

from scmodules.errors import InputError
from scmodules.formats.metadata.velocity_models import read_velocity_model
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.modules import SCAZLOC
from scmodules.settings.base import Value

LAYERS = [(0, 5.0, 2.5), (4, 6.0, 3.0), (30, 8.0, 4.0)]
NODES = "0 5 2.5 2.6\n4 5 2.5 2.6\n4 6 3 2.7\n30 6 3 2.7\n{}30 8 4 3.3\n200 8 4 3.3\n2900 13 7 5\n2900 8 0 9\n"
FILES = {
    "plain.txt": "# top vp vs\n0 5.0 2.5\n4 6.0 3.0\n\n30 8.0 4.0  # Moho\n",
    "p-only.txt": "0 5\n4 6\n30 8\n",
    "sheet.csv": '\ufeffOur model\r\n"Depth (km)","Vp (km/s)","Vs (km/s)"\r\n'
    "0,5.0,2.5\r\n4,6.0,3.0\r\n30,8.0,4.0\r\n,,\r\n",
    "german.csv": "Tiefe;Vp;Vs\n0;5,0;2,5\n4;6,0;3,0\n30;8,0;4,0\n",
    "ratio.txt": "vp km/s depth km vp/vs\n5 0 2\n6 4 2\n8 30 2\n",
    "order.csv": "Vs,density,Vp at top,Depth\n2.5,2.6,5,0\n3,2.7,6,4\n4,3.3,8,30\n",
    "metres.txt": "depth_m vp vs\n0 5000 2500\n4000 6000 3000\n30000 8000 4000\n",
    "thick.txt": "thickness vp vs\n4 5 2.5\n26 6 3\n0 8 4\n",
    "model.nd": NODES.format("mantle\n"),
    "model.tvel": "1 P model\n1 S model\n" + NODES.format(""),
    "nlloc.in": "CONTROL 1 54321\nLAYER 0 5 0 2.5 0 2.6 0\nLAYER 4 6 0 3 0 2.7 0\nLAYER 30 8 0 4 0 3.3 0\n",
    "velest.mod": " Model 2\n 3  vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n 5.00   0.00  1.0  P-VELOCITY\n"
    " 6.00   4.00  1.0\n 8.00  30.00  1.0\n 3\n 2.50   0.00  1.0  S-VELOCITY\n 3.00   4.00  1.0\n 4.00  30.00  1.0\n",
    "STATION0.HYP": "RESET TEST(02)=500.0\n\n  BER 6023.02N  520.03E  50\n\n"
    "  5.0       0.0\n  6.0       4.0      B\n  8.000 30.000  4.000N\n\n15.0 1100.2200. 2.00\nBER\n",
}


def read(tmp_path, name, text, vp_vs=2.0):
    (tmp_path / name).write_text(text, newline="")
    return read_velocity_model(tmp_path / name, vp_vs)


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_layers(tmp_path, name):
    layers = read(tmp_path, name, FILES[name], 2.0 if name == "p-only.txt" else 1.5)
    assert [layer for layer in layers if layer.top_km < 200] == LAYERS


def test_a_gradient_gives_the_time_of_the_circular_ray(tmp_path):
    model = VelocityModel(read(tmp_path, "nlloc.in", "LAYER 0 4 0.1 2 0.05 2.6 0\n"), 40)
    exact_s = np.arccosh(1 + 0.1**2 * (40**2 + 5**2) / (2 * 4 * 4.5)) / 0.1
    assert model.times(0, np.array(40.0), 5.0, 0.0)[0] == pytest.approx(exact_s, rel=0.005)


def test_water_is_left_out(tmp_path):
    assert read(tmp_path, "sea.txt", "0 1.5 0\n3 5 2.5\n9 8 4\n") == [(3, 5, 2.5), (9, 8, 4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no layers"),
        ("0 5 3\n4 six 3\n", "line 2 needs 2 numbers"),
        ("depth,vp,vs\nn/a,5,3\n4,6,3\n", "line 2 needs 2 numbers"),
        ("0,,3\n4,6,3\n", "line 1 needs 2 numbers"),
        ("4 6 3\n0 5 3\n", "from the top down"),
        ("0 3 5\n", "Vp 3 and Vs 5"),
        ("title\n9\n5 0 1\n", "announces 9 layers"),
    ],
)
def test_a_mistake_names_the_key_the_file_and_the_cause(tmp_path, text, cause):
    (path := tmp_path / "model.txt").write_text(text)
    with pytest.raises(InputError, match=f"velocity.file: {path}: .*{cause}"):
        SCAZLOC.configure({"velocity.file": Value(str(path), "scazloc.cfg")})


def test_the_setting_chooses_the_layered_model(tmp_path):
    (path := tmp_path / "model.txt").write_text(FILES["plain.txt"])
    settings = SCAZLOC.configure({"velocity.file": Value(str(path), "scazloc.cfg")}).module
    assert (settings.velocity_model, settings.layer_table) == ("layered", LAYERS)
