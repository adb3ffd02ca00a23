"""What is wrong with a case, said so that it can be mended."""

from dataclasses import dataclass

from sim.case.keys import Key, join_key


@dataclass(frozen=True)
class Fault:
    key: Key
    text: str
    """What follows the key in a sentence."""

    def __str__(self) -> str:
        return f"{join_key(self.key)} {self.text}"
