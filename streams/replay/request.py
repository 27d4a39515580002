"""What a run is asked to report, and so what it must calculate."""

from dataclasses import dataclass

from handlers.settings.model_file import ModelSettings

_COME_WITH_ALLOCATIONS = frozenset({"allocation", "explain", "hedges", "roll_up"})


@dataclass(frozen=True)
class Request:
    types: frozenset[str]
    by: tuple[str, ...] = ()  # The roll-ups' dimensions, as the user named them; with none, all that there are.

    def needs_allocation(self, settings: ModelSettings) -> bool:
        second_order = bool(settings.second_order) and "sensitivities" in self.types
        return second_order or not self.types.isdisjoint(_COME_WITH_ALLOCATIONS)
