"""A small autopilot on paper, written from the MAVLink command list. It imports no planner."""

from collections import Counter

PATTERN = 0
FLIES = {16, 17, 18, 19, 21, 22, 31, 82, 84, 85, 94}
RTL, JUMP, TAG, JUMP_TO_TAG = 20, 177, 600, 601
LANDS = {21, 85}
SWITCHES = {206: "distance", 214: "interval", 216: "sprayer"}


def apply(settings, item):
    """Change the settings as the item does, and say whether it is that kind of item."""
    command, (p1, p2, p3, _) = item.command, item.params
    if command == 178:
        if p2 > 0 or p2 == -2:
            settings["speed" if p1 < 2 else f"rate {p1}"] = p2 if p2 > 0 else None
    elif command in (195, 197, 201):
        settings["roi"] = (item.lat, item.lon) if command != 197 and item.lat else None
    elif command in SWITCHES:
        settings[SWITCHES[command]] = p1 or None
    elif command in (205, 1000):
        settings["gimbal"] = p1
    elif command == 530:
        settings["mode"] = p2
    elif command in (2500, 2501):
        settings["video"] = command == 2500 or None
    elif command == 2001 or (command == 2000 and p3 == 0):
        settings["photos"] = p2 if command == 2000 else None
    else:
        return False
    return True


def fly(items):
    """Follow the items, jumps included, and count each thing that happens.

    An arrival holds its place, altitude, hold and settings, and the place that it came from if the
    camera was triggering on the way. Any other action holds the place where it ran.
    """
    events, settings, repeats = Counter(), {}, Counter()
    place, altitude, index = None, None, 0
    while index < len(items):
        item = items[index]
        index += 1
        if item.command in (JUMP, JUMP_TO_TAG):
            repeats[index] += 1
            if repeats[index] <= (item.params[1] if item.params[1] >= 0 else 2):
                index = target_of(items, item)
            elif item.params[1] < 0:
                break
        elif item.command in FLIES or item.command == RTL:
            came_from = place
            if item.command == RTL:
                place = "home"
            elif item.lat or item.lon:
                place = item.lat, item.lon
            if item.command in LANDS or item.command == RTL:
                altitude = None
            elif item.alt:
                altitude = item.alt, item.frame
            active = frozenset(pair for pair in settings.items() if pair[1] is not None)
            working = any(settings.get(key) for key in (*SWITCHES.values(), "photos"))
            leg = came_from if working and item.command in (16, 82) else None
            events[item.command, place, altitude, str(item.params[0]), active, leg] += 1
        elif item.command == PATTERN:
            place = "end of a pattern"
        elif not apply(settings, item):
            marker = item.command in (189, TAG) or 5000 <= item.command <= 5004
            events[item.command, None if marker else place] += 1
    return events


def target_of(items, jump):
    if jump.command == JUMP:
        return int(jump.params[0])
    tags = [k for k, it in enumerate(items) if it.command == TAG and it.params[0] == jump.params[0]]
    return tags[0]


def jump_targets(items):
    """What each jump reaches, whether or not a flight from the start ever runs it."""
    targets = (items[target_of(items, item)] for item in items if item.command == JUMP)
    return [(item.command, item.lat, item.lon) for item in targets]


def landing_sequences(items):
    """Everything from each DO_LAND_START to its landing."""
    sequences = []
    for start in (k for k, item in enumerate(items) if item.command == 189):
        end = next((k for k in range(start, len(items)) if items[k].command in LANDS), len(items))
        sequences.append([(it.command, it.lat, it.lon) for it in items[start : end + 1]])
    return sequences
