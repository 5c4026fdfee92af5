"""Run the field, and write its outcome into data/. The same command resumes."""

import argparse
from pathlib import Path

import pvbench
from pvbench.field.protocol import FIELDS
from pvbench.field.shipped import save_field

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=Path, default=Path("results"), help="their folder")
    parser.add_argument("--cluster", help="as for `pvbench run`")
    arguments = parser.parse_args()
    for space, study in FIELDS.items():
        store = arguments.stores / f"{study}.zarr"
        pvbench.tune(study, store, cluster=arguments.cluster)
        print(f"wrote {save_field(store, space)}")
