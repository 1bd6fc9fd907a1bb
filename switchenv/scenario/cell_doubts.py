"""Values that a `CellScenario` accepts, but that are probably not what the user meant."""

from switchenv.scenario.review import Doubts

DOUBTS = Doubts(idle=(), units=())
