from dataclasses import replace

import pytest

from striplab.emsim.settings import Settings
from striplab.kits import load_kit
from striplab.kits.tolerances import Tolerances
from striplab.workflows.sweep import sweep
from striplab.workflows.tolerance.study import tolerance

pytestmark = pytest.mark.openems
DRAFT = Settings("draft")


@pytest.fixture(scope="module")
def kit():
    whole = load_kit("ro4350b")
    return replace(whole, lines=whole.lines[:2], duts=whole.duts[1:], shorts=())


@pytest.fixture(scope="module")
def study(kit):
    # Soldered connectors scatter this reading by 7 %, at which its mean is no longer the nominal value.
    return tolerance(kit, tolerances=Tolerances(connector=0), corners=True, settings=DRAFT)


def test_trials_centre_on_the_simulation_and_predict_its_corners(study):
    spread, nominal = study.document["spread"], study.duts[0]["zl_ohm"]
    assert spread["anchored"]
    assert spread["duts"][0]["mean_ohm"] == pytest.approx(nominal, rel=1e-3)
    low, high = spread["corners"]
    assert high["zl_ohm"] - low["zl_ohm"] == pytest.approx(
        high["predicted_ohm"] - low["predicted_ohm"], rel=0.2
    )


def test_the_sensitivity_to_width_is_that_of_a_3d_sweep(kit, study):
    width = kit.design(kit.duts[0]).width
    swept = sweep(kit, "dut.R70.width", [width - 15e-6, width + 15e-6], settings=DRAFT)
    narrow, wide = (point["duts"][0]["zl_ohm"] for point in swept.document["sweep"]["points"])
    slopes = {
        each["change"]: each["reading_ohm"] for each in study.document["spread"]["duts"][0]["sensitivities"]
    }
    assert slopes["dut_width"] == pytest.approx((wide - narrow) / 0.03, rel=0.1)
