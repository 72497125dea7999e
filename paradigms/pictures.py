"""Pictures drawn from polygons."""

import math
from collections.abc import Iterable, Sequence

from paradigms.screens import BLACK, WHITE, Point, Shape

_CHAIR, _FRAME, _BODY, _ARM, _RAISED = "#d3d7dc", "#aab0b8", "#55606e", "#394350", "#0b6fd6"
_HIP = (-0.07, -0.078)

# A limb's outline, as (distance from the joint, offset to its front).
_THIGH = ((-0.052, 0.03), (-0.01, 0.052), (0.08, 0.046), (0.2, 0.031), (0.255, 0.02))
_THIGH_BACK = ((0.245, -0.024), (0.2, -0.028), (0.08, -0.044), (-0.045, -0.052))
_SHIN = ((-0.03, 0.022), (0.0, 0.03), (0.05, 0.024), (0.19, 0.014), (0.235, 0.016))
_SHIN_BACK = ((0.235, -0.018), (0.18, -0.015), (0.08, -0.039), (0.01, -0.026), (-0.03, -0.022))
_FOOT = ((-0.022, 0.012), (0.018, 0.02), (0.06, 0.003), (0.1, -0.004), (0.102, -0.024))
_SOLE = ((0.06, -0.027), (0.025, -0.022), (-0.012, -0.036), (-0.028, -0.018))
_BACK = ((-0.055, 0.0), (-0.025, 0.055), (0.1, 0.048), (0.22, 0.058), (0.305, 0.05), (0.325, 0.0))
_CHEST = ((0.3, -0.04), (0.215, -0.072), (0.11, -0.052), (0.0, -0.058))


def hand_cursor(size: float) -> tuple[Shape, ...]:
    """A pointing right hand, ``size`` tall, with the fingertip at the origin.

    White in a black outline shows on any background, and two polygons are quick to move.
    """
    knuckles = ((0.168, -0.385), (0.33, -0.425), (0.485, -0.48))
    outline = [
        *_arc((0.0, -0.1), 0.1, 180, 0),
        *_arc(knuckles[0], 0.098, 132, 20),
        *_arc(knuckles[1], 0.098, 105, 15),
        *_arc(knuckles[2], 0.095, 100, 0),
        *_arc((0.33, -0.68), 0.25, 0, -32),
        (0.485, -0.905),
        (0.485, -1.0),
        (-0.01, -1.0),
        (-0.01, -0.905),
        *_arc((-0.215, -0.525), 0.098, 220, 40),
        (-0.1, -0.51),
    ]
    skin = _arc((0.0, -0.1), 0.068, 180, 0)
    for x, y in knuckles:
        left = x - 0.064
        skin += [(skin[-1][0], y - 0.13), (left, y - 0.13), *_arc((x, y), 0.064, 180, 0)]
    skin += [
        *_arc((0.33, -0.68), 0.219, 0, -32),
        (0.453, -0.895),
        (0.453, -0.968),
        (0.022, -0.968),
        (0.022, -0.893),
        *_arc((-0.215, -0.525), 0.066, 220, 40),
        (-0.068, -0.6),
    ]
    return tuple(
        Shape(tuple((x * size, y * size) for x, y in points), color)
        for points, color in ((outline, BLACK), (skin, WHITE))
    )


def reclining_figure(side: str) -> tuple[Shape, ...]:
    """A reclining person who raises their ``side`` leg, centred, about 1.0 by 0.55.

    They are seen from that side, so the raised leg is the nearer one and points to that side of
    the screen. The two pictures are mirror images, alike in colour and brightness.
    """
    lean = 142.0
    shoulder, neck = _step(_HIP, lean, 0.262), _step(_HIP, lean, 0.3)
    head = _step(neck, lean - 8, 0.078)
    elbow = _step(shoulder, -64, 0.135)
    wrist = _step(elbow, -4, 0.115)
    seat, corner = _HIP[1] - 0.073, _HIP[0] - 0.025
    pillow = _step(_step(_HIP, lean, 0.36), lean + 90, 0.042)
    parts = [
        (_bar((-0.1, seat), (-0.15, -0.265), 0.011, 0.011), _FRAME),
        (_bar((0.31, seat), (0.36, -0.265), 0.011, 0.011), _FRAME),
        (_bar((corner, seat), _step((corner, seat), lean, 0.48), 0.028, 0.028), _CHAIR),
        (_bar(pillow, _step(pillow, lean, 0.05), 0.024, 0.024), _FRAME),
        (_bar((corner, seat), (0.47, seat), 0.028, 0.028), _CHAIR),
        *((part, _BODY) for part in _leg(thigh=-2, shin=-1, foot=52)),
        (_limb(_BACK + _CHEST, _HIP, lean), _BODY),
        (_bar(neck, head, 0.022, 0.02), _BODY),
        (_limb([(1.16 * x, y) for x, y in _arc((0, 0), 0.047, 0, 345)], head, lean - 20), _BODY),
        # The knee is slightly bent and the foot hangs free, as the paper describes.
        *((part, _RAISED) for part in _leg(thigh=45, shin=36, foot=66)),
        (_bar(shoulder, elbow, 0.028, 0.021), _ARM),
        (_bar(elbow, wrist, 0.021, 0.014), _ARM),
        (_bar(wrist, _step(wrist, -8, 0.032), 0.016, 0.011), _ARM),
    ]
    toward = 1 if side == "right" else -1
    return tuple(Shape(tuple((toward * x, y) for x, y in part), color) for part, color in parts)


def _leg(thigh: float, shin: float, foot: float) -> list[list[Point]]:
    """Thigh, shin and foot, each at so many degrees above the horizontal."""
    knee = _step(_HIP, thigh, 0.23)
    return [
        _limb(_THIGH + _THIGH_BACK, _HIP, thigh),
        _limb(_SHIN + _SHIN_BACK, knee, shin),
        _limb(_FOOT + _SOLE, _step(knee, shin, 0.225), foot),
    ]


def _limb(outline: Sequence[Point], joint: Point, degrees: float) -> list[Point]:
    """Round an outline's corners (Chaikin's method), and turn it about its joint."""
    points = list(outline)
    for _ in range(3):
        points = [
            (ax + share * (bx - ax), ay + share * (by - ay))
            for (ax, ay), (bx, by) in zip(points, points[1:] + points[:1], strict=True)
            for share in (0.25, 0.75)
        ]
    return _turned(points, joint, degrees)


def _bar(start: Point, end: Point, start_radius: float, end_radius: float) -> list[Point]:
    ends = _arc((0, 0), start_radius, 90, 270) + _arc(
        (math.dist(start, end), 0), end_radius, -90, 90
    )
    return _turned(ends, start, math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])))


def _turned(points: Iterable[Point], joint: Point, degrees: float) -> list[Point]:
    return [_step(_step(joint, degrees, x), degrees + 90, y) for x, y in points]


def _arc(centre: Point, radius: float, first: float, last: float) -> list[Point]:
    steps = math.ceil(abs(last - first) / 15)
    return [_step(centre, first + (last - first) * i / steps, radius) for i in range(steps + 1)]


def _step(start: Point, degrees: float, length: float) -> Point:
    angle = math.radians(degrees)
    return start[0] + length * math.cos(angle), start[1] + length * math.sin(angle)
