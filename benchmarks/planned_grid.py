"""Plan a kit for every preset board, five bands and both line types: python benchmarks/planned_grid.py

Each plan must pass its design rules and `verify --solver circuit`, or be refused with a remedy. It exits 1
if one does neither, has a placeholder without a warning, or has a board that its jaw cannot take.
"""

import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

from striplab import InputError, Settings, verify
from striplab.kits import design_warnings, plan_kit
from striplab.kits.model import Kit
from striplab.workflows.design import list_presets, save_plan
from striplab.workflows.planning import checked_plan

BANDS = ((0.5, 3), (1, 6), (1, 12), (2, 26), (5, 50))


def faults_of(kit: Kit) -> list[str]:
    part, faults = kit.connector, []
    if part.name.startswith("thin-") and not any("placeholder" in each for each in design_warnings(kit)):
        faults.append("a placeholder with no warning")
    if part.jaw and kit.stackup.thickness > part.jaw:
        faults.append("the board does not go in")
    result = verify(kit, settings=Settings(solver="circuit"))
    return faults + [reason["text"] for reason in result.document["reasons"]]


def main() -> int:
    presets, chosen, faults = list_presets(), Counter(), []
    boards = [
        (each["name"], {"height": f"{mm} mm"})
        for each in presets["substrates"]
        for mm in each["usual_heights_mm"]
    ]
    boards += [(each["name"], {}) for each in presets["stackups"]]
    for kind, (name, overrides), (low, high) in product(
        sys.argv[1:] or ("microstrip", "cpwg"), boards, BANDS
    ):
        request = f"{kind} on {name} {overrides.get('height', '')}, {low} to {high} GHz"
        try:
            plan = checked_plan(plan_kit(name, (low * 1e9, high * 1e9), overrides=overrides, type=kind))
            with tempfile.TemporaryDirectory() as folder:
                save_plan(plan, Path(folder, "kit.toml"))
        except InputError as error:
            chosen["refused"] += 1
            print(f"{request}: refused: {error}", flush=True)
            continue
        chosen[plan.kit.connector.name] += 1
        found = faults_of(plan.kit)
        print(f"{request}: {plan.kit.connector.name}", *found, sep=". FAULT: ", flush=True)
        faults += [f"{request}: {each}" for each in found]
    print(dict(chosen.most_common()), *faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
