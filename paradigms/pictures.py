"""Pictures drawn from polygons."""

import math
from collections.abc import Iterable, Sequence

from paradigms.screens import BLACK, WHITE, Point, Shape

_CHAIR_COLOR = "#d3d7dc"
_FRAME_COLOR = "#aab0b8"
_BODY_COLOR = "#55606e"
_ARM_COLOR = "#394350"
_RAISED_LEG_COLOR = "#0b6fd6"

_DEGREES_PER_ARC_SEGMENT = 15
_SMOOTHING_PASSES = 3

_HIP = (-0.07, -0.078)
_LEAN_DEGREES = 142.0
"""The direction from the hip to the neck, anticlockwise from pointing right."""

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
    """Return a pointing right hand, ``size`` screen heights tall, with its fingertip at (0, 0).

    White in a black outline shows on any background, and two polygons are quick to move.
    """
    # The centres of the three curled fingers' knuckles, in a hand of height 1.
    knuckles = ((0.168, -0.385), (0.33, -0.425), (0.485, -0.48))
    outline = [
        *_arc((0.0, -0.1), 0.1, 180, 0),  # The tip of the index finger.
        *_arc(knuckles[0], 0.098, 132, 20),
        *_arc(knuckles[1], 0.098, 105, 15),
        *_arc(knuckles[2], 0.095, 100, 0),
        *_arc((0.33, -0.68), 0.25, 0, -32),  # The edge of the palm, down to the wrist.
        (0.485, -0.905),
        (0.485, -1.0),
        (-0.01, -1.0),
        (-0.01, -0.905),
        *_arc((-0.215, -0.525), 0.098, 220, 40),  # The thumb.
        (-0.1, -0.51),
    ]
    # The white fill runs just inside the black outline, with a slit before each curled finger.
    skin = _arc((0.0, -0.1), 0.068, 180, 0)
    for x, y in knuckles:
        previous_finger_x, _ = skin[-1]
        slit_bottom = y - 0.13
        skin += [(previous_finger_x, slit_bottom), (x - 0.064, slit_bottom)]
        skin += _arc((x, y), 0.064, 180, 0)
    skin += [
        *_arc((0.33, -0.68), 0.219, 0, -32),
        (0.453, -0.895),
        (0.453, -0.968),
        (0.022, -0.968),
        (0.022, -0.893),
        *_arc((-0.215, -0.525), 0.066, 220, 40),
        (-0.068, -0.6),
    ]
    return (
        Shape(tuple((x * size, y * size) for x, y in outline), BLACK),
        Shape(tuple((x * size, y * size) for x, y in skin), WHITE),
    )


def reclining_figure(side: str) -> tuple[Shape, ...]:
    """Return a reclining person who raises their ``side`` leg: "left" or "right".

    The picture is centred, and about 1.0 by 0.55 screen heights. They are seen from that side, so
    the raised leg is the nearer one and points to that side of the screen. The two pictures are
    mirror images, alike in colour and brightness.
    """
    back_to_front = (
        *_chair(),
        *_leg(_BODY_COLOR, thigh=-2, shin=-1, foot=52),
        *_trunk_and_head(),
        # The knee is slightly bent and the foot hangs free, as the paper describes.
        *_leg(_RAISED_LEG_COLOR, thigh=45, shin=36, foot=66),
        *_arm(),
    )
    if side == "right":
        return back_to_front
    return tuple(_mirrored(shape) for shape in back_to_front)


def _mirrored(shape: Shape) -> Shape:
    """Return the shape mirrored from left to right."""
    return Shape(tuple((-x, y) for x, y in shape.points), shape.color)


def _chair() -> list[Shape]:
    """Return the reclining chair, seen from the side: two legs, backrest, pillow and seat."""
    hip_x, hip_y = _HIP
    seat_y = hip_y - 0.073
    hinge = (hip_x - 0.025, seat_y)
    backrest_top = _point_from(hinge, degrees=_LEAN_DEGREES, length=0.48)
    back_of_head = _point_from(_HIP, degrees=_LEAN_DEGREES, length=0.36)
    pillow_bottom = _point_from(back_of_head, degrees=_LEAN_DEGREES + 90, length=0.042)
    pillow_top = _point_from(pillow_bottom, degrees=_LEAN_DEGREES, length=0.05)
    return [
        Shape(_rounded_bar((-0.1, seat_y), (-0.15, -0.265), 0.011, 0.011), _FRAME_COLOR),
        Shape(_rounded_bar((0.31, seat_y), (0.36, -0.265), 0.011, 0.011), _FRAME_COLOR),
        Shape(
            _rounded_bar(hinge, backrest_top, start_radius=0.028, end_radius=0.028), _CHAIR_COLOR
        ),
        Shape(
            _rounded_bar(pillow_bottom, pillow_top, start_radius=0.024, end_radius=0.024),
            _FRAME_COLOR,
        ),
        Shape(_rounded_bar(hinge, (0.47, seat_y), 0.028, 0.028), _CHAIR_COLOR),
    ]


def _trunk_and_head() -> list[Shape]:
    """Return the reclining person's trunk, neck and head."""
    neck = _point_from(_HIP, degrees=_LEAN_DEGREES, length=0.3)
    head = _point_from(neck, degrees=_LEAN_DEGREES - 8, length=0.078)
    oval = [(1.16 * x, y) for x, y in _arc((0, 0), 0.047, 0, 345)]
    return [
        Shape(_body_part(_BACK + _CHEST, _HIP, _LEAN_DEGREES), _BODY_COLOR),
        Shape(_rounded_bar(neck, head, start_radius=0.022, end_radius=0.02), _BODY_COLOR),
        Shape(_body_part(oval, head, _LEAN_DEGREES - 20), _BODY_COLOR),
    ]


def _arm() -> list[Shape]:
    """Return the reclining person's upper arm, forearm and hand. Lengths are screen heights."""
    shoulder = _point_from(_HIP, degrees=_LEAN_DEGREES, length=0.262)
    elbow = _point_from(shoulder, degrees=-64, length=0.135)
    wrist = _point_from(elbow, degrees=-4, length=0.115)
    fingertips = _point_from(wrist, degrees=-8, length=0.032)
    return [
        Shape(_rounded_bar(shoulder, elbow, start_radius=0.028, end_radius=0.021), _ARM_COLOR),
        Shape(_rounded_bar(elbow, wrist, start_radius=0.021, end_radius=0.014), _ARM_COLOR),
        Shape(_rounded_bar(wrist, fingertips, start_radius=0.016, end_radius=0.011), _ARM_COLOR),
    ]


def _leg(color: str, thigh: float, shin: float, foot: float) -> list[Shape]:
    """Return the shapes of a thigh, shin and foot, given each one's degrees above horizontal."""
    knee = _point_from(_HIP, degrees=thigh, length=0.23)
    ankle = _point_from(knee, degrees=shin, length=0.225)
    return [
        Shape(_body_part(_THIGH + _THIGH_BACK, _HIP, thigh), color),
        Shape(_body_part(_SHIN + _SHIN_BACK, knee, shin), color),
        Shape(_body_part(_FOOT + _SOLE, ankle, foot), color),
    ]


def _body_part(outline: Sequence[Point], joint: Point, degrees: float) -> tuple[Point, ...]:
    """Smooth an outline that is drawn about (0, 0), turn it by ``degrees``, put it at ``joint``."""
    points = list(outline)
    for _ in range(_SMOOTHING_PASSES):
        points = _cut_corners(points)
    return _turned_and_moved(points, joint, degrees)


def _cut_corners(polygon: list[Point]) -> list[Point]:
    """Smooth a polygon by Chaikin's method: keep the points 1/4 and 3/4 along each edge."""
    points = []
    for index, (x, y) in enumerate(polygon):
        next_x, next_y = polygon[(index + 1) % len(polygon)]
        for share in (0.25, 0.75):
            points.append((x + share * (next_x - x), y + share * (next_y - y)))
    return points


def _rounded_bar(
    start: Point, end: Point, start_radius: float, end_radius: float
) -> tuple[Point, ...]:
    """Return the outline of a bar from ``start`` to ``end``, with a half circle at each end."""
    start_cap = _arc((0, 0), start_radius, 90, 270)
    end_cap = _arc((math.dist(start, end), 0), end_radius, -90, 90)
    direction = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
    return _turned_and_moved(start_cap + end_cap, start, direction)


def _turned_and_moved(points: Iterable[Point], origin: Point, degrees: float) -> tuple[Point, ...]:
    """Turn points anticlockwise about (0, 0), and then move (0, 0) to ``origin``."""
    moved = []
    for x, y in points:
        on_turned_x_axis = _point_from(origin, degrees=degrees, length=x)
        moved.append(_point_from(on_turned_x_axis, degrees=degrees + 90, length=y))
    return tuple(moved)


def _arc(centre: Point, radius: float, first: float, last: float) -> list[Point]:
    """Return points on a circle, from the angle ``first`` to the angle ``last``, in degrees."""
    segments = math.ceil(abs(last - first) / _DEGREES_PER_ARC_SEGMENT)
    angles = [first + (last - first) * i / segments for i in range(segments + 1)]
    return [_point_from(centre, degrees=angle, length=radius) for angle in angles]


def _point_from(start: Point, degrees: float, length: float) -> Point:
    """Return the point ``length`` away from ``start``. 0 degrees is to the right, and 90 is up."""
    x, y = start
    angle = math.radians(degrees)
    return x + length * math.cos(angle), y + length * math.sin(angle)
