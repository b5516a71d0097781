"""Hold the `--json` output of other platforms against the first file's."""

import json
import sys
from pathlib import Path

# A feature that differs in its last bit can fall on the other side of an int8 step, and move a score by a few steps.
MOST_SCORE_DIFFERENCE = 0.05
LEAST_SHARE_OF_SAME_ACTIVITY = 0.99


def read(path: str, kind: str) -> list[dict]:
    return [line for line in map(json.loads, Path(path).read_text().splitlines()) if line["type"] == kind]


def agrees(reference: str, other: str) -> bool:
    pairs = list(zip(read(reference, "decision"), read(other, "decision"), strict=True))
    same_instants = all(a["t"] == b["t"] and (a["behavior"] is None) == (b["behavior"] is None) for a, b in pairs)
    scored = [(a, b) for a, b in pairs if None not in (a["behavior"], b["behavior"])]
    difference = max(abs(a["behavior"] - b["behavior"]) for a, b in scored)
    same_activity = sum(a["activity"] == b["activity"] for a, b in scored) / len(scored)
    cues = read(reference, "cue")
    same_cues = cues == read(other, "cue")
    print(
        f"{Path(other).stem}: of {len(scored)} decisions {same_activity:.1%} have the same activity, scores differ by "
        f"at most {difference:.4f}, and the {len(cues)} cues {'are the same' if same_cues else 'DIFFER'}"
    )
    is_close = difference <= MOST_SCORE_DIFFERENCE and same_activity >= LEAST_SHARE_OF_SAME_ACTIVITY
    return same_instants and is_close and same_cues and len(cues) > 0


if __name__ == "__main__":
    verdicts = [agrees(sys.argv[1], other) for other in sys.argv[2:]]
    sys.exit(not all(verdicts))
