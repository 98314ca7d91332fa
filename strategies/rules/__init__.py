"""The built-in search rules. They use only the public interface, so each is an example to copy."""

from .curb import permit, street
from .offstreet import full_knowledge, garage, private, street_then_garage
from .published import parkagent, sustapark, utility_stopping
from .remembering import memory
from .stopping import circle, double_park, illegal, short_stop
from .weighing import best_value

__all__ = [
    "best_value",
    "circle",
    "double_park",
    "full_knowledge",
    "garage",
    "illegal",
    "memory",
    "parkagent",
    "permit",
    "private",
    "short_stop",
    "street",
    "street_then_garage",
    "sustapark",
    "utility_stopping",
]
