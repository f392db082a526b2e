import msgspec
import pytest

from seisledger.formats.items import BadFile, Setting
from seisledger.formats.reading import read_velocity_model

LAYERS = "top_depth_km,vp_km_s,vs_km_s\n0,5,2.5\n30,8,4\n"


@pytest.mark.parametrize(
    "content",
    [
        "top_km,vp_km_s,vp_vs\n0,5,2\n30,8,2\n",
        "My model\nDepth (km);Vp (km/s);Vs (km/s)\n0;5,000;2,500\n30;8,000;4,000\n",
        "thickness_km,vp,vs\n30,5,2.5\n,8,4\n",
        "top_depth_m,vp_m_s,vs_m_s\n0,5000,2500\n30000,8000,4000\n",
        "depth,vp,vs\n0,5,2.5\n30,5,2.5\n30,8,4\n",
        "a title\ndepth vp vs density\n0 5 2.5 2.7\n30 5 2.5 2.7\n30 8 4 3.3\n30 8 4 3.3\n",
        "# a note\n0.0 5.0 2.5 2.7 1456 600\n\n30 5 2.5 2.7 1456 600 # crust\n30 8 4 3.3 1456 600\n",
    ],
)
def test_every_form_gives_the_same_model_and_name(read, write, content):
    model = read_velocity_model(write(LAYERS))
    assert [msgspec.structs.astuple(point)[:3] for point in model.points] == [
        (0, 5, 2.5),
        (30, 5, 2.5),
        (30, 8, 4),
    ]
    assert read(content) == [Setting("prediction", "model", msgspec.to_builtins(model))]


def test_other_speeds_give_another_name(write):
    names = {read_velocity_model(write(LAYERS.replace("8,4", speeds))).name for speeds in ("8,4", "8.1,4")}
    assert len(names) == 2


def test_a_nd_file_keeps_gradients_its_moho_and_a_fluid_core(write):
    content = "0 5 3 2\n31 7 4 2\nmantle\n31 8 4.5 3\n2891 13.7 7.3 5\nouter-core\n2891 8 0 9.9\n"
    model = read_velocity_model(write(content))
    assert [point.vs_km_s for point in model.points] == [3, 4, 4.5, 7.3, 0]
    assert model.moho_km == 31


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LAYERS.replace("5,2.5", "5000,2500"), "line 2: .* not m/s"),
        (LAYERS.replace("30,", "30000,"), "line 3: .* not metres"),
        (LAYERS.replace("30,8,4", "500,5.5,3"), "line 3: .* not metres"),
        (LAYERS + "20,8,4\n", "line 4: .* from the top down"),
        (LAYERS + "30,8.1,4\n", "line 4: two layers"),
        (LAYERS.replace("5,2.5", "2.5,5"), "line 2: Vs 5 is impossible"),
        (LAYERS.replace("8,4", "nan,4"), "line 3: vp_km_s has no value"),
        (LAYERS.replace("\n0,", "\n2,"), "begins at a depth of 2 km"),
        ("top_km,vp,vp_vs\n0,5,0\n", "line 2: vp_vs 0"),
        ("top_km,vp\n0,5\n", "needs the column vs_km_s or vp_vs"),
        ("top_km,vp,vs\n", "no layers"),
        ("0 5 3\n10 6 x\n20 7 4\n", "line 2: '10 6 x' is not a depth"),
        ("station,lat,lon\nA,1,2\n", "not a velocity model"),
        ("", "not a velocity model"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(write, content, cause):
    with pytest.raises(BadFile, match=cause):
        read_velocity_model(write(content))
