"""Corridors and a junction. In each, B is the yard that closes, and D is one to divert to."""

from app.examples.families.layout import Layout, Style


def _stations(count: int, size: float) -> int:
    return max(2, round(count * size))


def corridor(
    layout: Layout, size: float, *, stations: int, style: Style, passenger: int, freight: int
) -> None:
    """One line from A to B, which all trains share to the end, with D beside a junction on the way."""
    middle = layout.junction("J")
    outer = layout.line(layout.yard("A"), middle, _stations(stations * 3 // 5, size), style)
    inner = layout.line(middle, layout.yard("B"), _stations(stations * 2 // 5, size), style)
    route, other = outer + inner[1:], layout.spur(middle, "D")
    layout.passenger(route, passenger // 2, express=True)
    layout.passenger(inner, passenger // 2)
    layout.passenger(outer, passenger // 3)
    layout.freight(route, freight * 3 // 4, freight // 2)
    layout.freight([other, *inner], freight // 4, freight // 6)
    layout.freight([*outer, other], freight // 6, freight // 6)


def junction(layout: Layout, size: float) -> None:
    """Three branches feed a trunk and a city with B beside it. A single-track chord doubles the trunk."""
    meet, city = layout.junction("J"), layout.junction("K")
    double, single = Style(blocks=2), Style(double=False, spacing_km=(6, 11), sidings=0.45)
    main = layout.line(layout.yard("A"), meet, _stations(18, size), double)
    north = layout.line(layout.yard("C"), meet, _stations(12, size), single)
    south = layout.line(layout.yard("E"), city, _stations(10, size), single)
    trunk = layout.line(meet, city, _stations(9, size), double)
    chord = layout.line(meet, city, _stations(10, size), single)
    yard, other = layout.spur(city, "B"), layout.spur(meet, "D")
    layout.passenger(main + trunk[1:], 16, express=True)
    layout.passenger(trunk, 24)
    layout.passenger(north + trunk[1:], 8)
    layout.passenger(south, 9)
    layout.passenger(chord, 6)
    layout.freight([*main, *trunk[1:], yard], 24, 20)
    layout.freight([*north, *trunk[1:], yard], 9, 7)
    layout.freight([*south, yard], 8, 7)
    layout.freight(main + trunk[1:] + south[-2::-1], 4, 4)
    layout.freight([*main, other], 6, 6)
