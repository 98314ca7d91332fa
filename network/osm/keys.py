"""Parts of a key that show it to have no bearing on where cars drive and park."""

import re

OTHER_VEHICLES = (
    "bus psv taxi coach tourist_bus minibus school_bus hgv lhv goods motorcycle moped mofa bicycle "
    "caravan motorhome trailer car_sharing charging electric diplomat police emergency military "
    "agricultural tram foot horse hazmat"
).split()
_REMARKS = (
    "source note fixme description check_date lastcheck reason signed advisory practical variable "
    "type sign traffic_sign ref name operator surface markings width informal "
    "authentication payment direction placement hourly"
).split()
NOT_FOR_CARS = re.compile(rf"(?:^|:)(?:{'|'.join(OTHER_VEHICLES + _REMARKS)})(?::|$)")
