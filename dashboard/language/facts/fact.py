"""A value that a text states, apart from how it is spelled."""

from collections.abc import Collection, Container, Hashable, Sequence
from dataclasses import dataclass

# What two spellings of one value have in common.
Key = Hashable


@dataclass(frozen=True, slots=True)
class Fact:
    start: int
    end: int
    # What it may mean. One is enough: 3/4/2025 is in March or in April.
    readings: Collection[Key]
    # What a source that states it vouches for, if not just its readings: a date also gives its year.
    gives: Collection[Key] = ()
    # Otherwise it is known if all of these are: 1000-2000 may be no phone number.
    parts: Sequence["Fact"] = ()
    # False for what counts in a source, but is too often no fact to be marked in an answer.
    is_claim: bool = True

    def is_among(self, known: Container[Key]) -> bool:
        if any(reading in known for reading in self.readings):
            return True
        return bool(self.parts) and all(part.is_among(known) for part in self.parts)

    def vouches_for(self) -> Collection[Key]:
        return self.gives or self.readings
