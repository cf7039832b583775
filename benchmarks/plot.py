"""The time-to-optimum plot: how many cases each method has proved by a given time."""

import math
from collections.abc import Mapping, Sequence

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 760, 340, 56, 170, 16, 48
COLOURS = ("#0b6e4f", "#1f5fbf", "#7a3fb0", "#c25a00", "#b3245c", "#4d4d4d", "#8a7400")
DASHES = ("", "7 3", "2 3", "9 3 2 3", "4 4", "", "12 4")
SHORTEST = 0.01


def time_to_optimum(proofs: Mapping[str, Sequence[float]], cases: int, limit: float) -> str:
    """`proofs` holds, for each method, the seconds that each of its proofs took."""

    def x(seconds: float) -> float:
        share = math.log(min(max(seconds, SHORTEST), limit) / SHORTEST) / math.log(limit / SHORTEST)
        return round(LEFT + share * (WIDTH - LEFT - RIGHT), 1)

    def y(count: int) -> float:
        return round(HEIGHT - BOTTOM - count / cases * (HEIGHT - TOP - BOTTOM), 1)

    def label(left: float, top: float, text: object, anchor: str = "middle") -> str:
        return f'<text x="{left}" y="{top}" text-anchor="{anchor}">{text}</text>'

    shapes = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>']
    for tick in (10.0**power for power in range(-2, int(math.log10(limit)) + 1)):
        shapes.append(f'<path d="M{x(tick)} {y(0)}V{TOP}" stroke="#ddd"/>')
        shapes.append(label(x(tick), y(0) + 18, f"{tick:g} s"))
    for count in sorted({*range(0, cases, max(cases // 4, 1)), cases}):
        shapes.append(f'<path d="M{LEFT} {y(count)}H{x(limit)}" stroke="#ddd"/>')
        shapes.append(label(LEFT - 8, y(count) + 4, count, "end"))
    shapes.append(label(x(limit) / 2, HEIGHT - 8, "Cases proved optimal within this time"))
    for row, (method, times) in enumerate(proofs.items()):
        pen = (
            f'fill="none" stroke-width="2" stroke="{COLOURS[row]}" stroke-dasharray="{DASHES[row]}"'
        )
        steps = "".join(f"H{x(t)}V{y(done)}" for done, t in enumerate(sorted(times), 1))
        shapes.append(f'<path d="M{LEFT} {y(0)}{steps}H{x(limit)}" {pen}/>')
        shapes.append(f'<path d="M{x(limit) + 12} {TOP + 10 + 22 * row}h30" {pen}/>')
        shapes.append(label(x(limit) + 48, TOP + 14 + 22 * row, method, "start"))
    frame = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13" role="img"'
    title = "<title>Cases proved optimal against time, for each method</title>"
    return "\n".join(
        [f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', title, *shapes, "</svg>\n"]
    )
