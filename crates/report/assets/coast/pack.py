"""python pack.py land-10m.json land.bin: simplifies and packs the rings of a TopoJSON file."""

import json
import math
import sys
import zlib

TOLERANCE = 1.5  # in steps of the file's grid


def simplified(ring):
    """Douglas and Peucker's method, from the ring's first point."""
    kept, spans = {0, len(ring) - 1}, [(0, len(ring) - 1)]
    while spans:
        first, last = spans.pop()
        (x0, y0), (x1, y1) = ring[first], ring[last]
        length = math.hypot(x1 - x0, y1 - y0)

        def offset(index):
            x, y = ring[index][0] - x0, ring[index][1] - y0
            return abs(x * (y1 - y0) - y * (x1 - x0)) / length if length else math.hypot(x, y)

        farthest = max(range(first + 1, last), key=offset, default=None)
        if farthest is not None and offset(farthest) > TOLERANCE:
            kept.add(farthest)
            spans += [(first, farthest), (farthest, last)]
    return [ring[index] for index in sorted(kept)]


def varint(number):
    folded, out = 2 * number if number >= 0 else -2 * number - 1, bytearray()
    while folded > 127:
        out.append(folded & 127 | 128)
        folded >>= 7
    return out + bytes([folded])


with open(sys.argv[1]) as file:
    topology = json.load(file)
scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
arcs = []
for deltas in topology["arcs"]:
    x = y = 0
    arcs.append([])
    for dx, dy in deltas:
        x, y = x + dx, y + dy
        arcs[-1].append((round(250 * (x * scale[0] + shift[0])), round(250 * (y * scale[1] + shift[1]))))

packed, last = bytearray(), (0, 0)
for geometry in topology["objects"]["land"]["geometries"]:
    for indices in (ring for polygon in geometry["arcs"] for ring in polygon):
        ring = simplified([p for i in indices for p in (arcs[i] if i >= 0 else arcs[~i][::-1])])
        if len(ring) > 3:
            packed += varint(len(ring))
            for point in ring:
                packed += varint(point[0] - last[0]) + varint(point[1] - last[1])
                last = point
with open(sys.argv[2], "wb") as file:
    file.write(zlib.compress(packed, 9))
