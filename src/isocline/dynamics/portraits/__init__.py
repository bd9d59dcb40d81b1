"""The mathematics behind the figures, as plain arrays that any front end can draw."""

from isocline.dynamics.portraits.framing import frame
from isocline.dynamics.portraits.plane import Portrait
from isocline.dynamics.portraits.scene import Scene
from isocline.dynamics.portraits.space import Space
from isocline.dynamics.portraits.windows import Extent, Limits, Window

__all__ = ["Extent", "Limits", "Portrait", "Scene", "Space", "Window", "frame"]
