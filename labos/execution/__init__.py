"""The drivers' contracts, and all that lies between a sequence and its results."""

from labos.execution._capabilities import Capabilities, Input, Output, Quantity
from labos.execution._channel import Channel
from labos.execution._controller import Controller, TooLarge, Unroll
from labos.execution._instrument import Connection, Options, Ramp, Range, Source
from labos.execution._loopback import Loopback, Recording, Shot, Signal
from labos.execution._mixer import mix, mixer_matrix, modulate
from labos.execution._planner._plan import Plan
from labos.execution._swept import Swept, Value, extremes, value_at
from labos.execution._upload import Acquired, Block, Play, Record, Upload, Wave

__all__ = [
    "Acquired",
    "Block",
    "Capabilities",
    "Channel",
    "Connection",
    "Controller",
    "Input",
    "Loopback",
    "Options",
    "Output",
    "Plan",
    "Play",
    "Quantity",
    "Ramp",
    "Range",
    "Record",
    "Recording",
    "Shot",
    "Signal",
    "Source",
    "Swept",
    "TooLarge",
    "Unroll",
    "Upload",
    "Value",
    "Wave",
    "extremes",
    "mix",
    "mixer_matrix",
    "modulate",
    "value_at",
]
