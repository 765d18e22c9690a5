"""The floor: decompress the arrays that `cheng` needs with pyhdf, and do nothing with them.

python benchmarks/_floor.py GRANULE_FOLDER...
"""

import sys
import time
from pathlib import Path

from pyhdf.SD import SD

# The planes of each array, by product. Bands 29, 31 and 32 are planes 8, 10 and 11.
WHOLE = (slice(None),)
NEEDED = {
    "021KM": {"EV_1KM_Emissive": (8, 10, 11)},
    "03": dict.fromkeys(("Latitude", "Longitude", "SensorZenith", "Height"), WHOLE),
    "05_L2": dict.fromkeys(("Water_Vapor_Near_Infrared", "Water_Vapor_Infrared"), WHOLE),
    "35_L2": {"Cloud_Mask": (0,)},
}


def decompress(folder: Path) -> None:
    for product, arrays in NEEDED.items():
        file = SD(str(next(folder.glob(f"M?D{product}.*"))))
        for name, planes in arrays.items():
            dataset = file.select(name)
            for plane in planes:
                dataset[plane]
            dataset.endaccess()
        file.end()


if __name__ == "__main__":
    began = time.process_time()
    for argument in sys.argv[1:]:
        decompress(Path(argument))
    print(time.process_time() - began)
