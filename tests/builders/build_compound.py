"""Write OLE2 compound files, version 3 or 4. Shares no code with the readers."""

import itertools
import random
import struct
from dataclasses import dataclass, field

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")
FREE, END, FAT_SECTOR, DIFAT_SECTOR = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD, 0xFFFFFFFC
MINI_LIMIT, MINI_SECTOR = 4096, 64


@dataclass
class Entry:
    name: str
    kind: int  # 1 storage, 2 stream, 5 root
    data: bytes = b""
    children: dict = field(default_factory=dict)
    number: int = 0
    left: int = FREE
    right: int = FREE
    child: int = FREE
    start: int = END

    def pack(self):
        name = self.name.encode("utf-16-le") + b"\0\0"
        start = 0 if self.kind == 1 else self.start
        links = (self.left, self.right, self.child)
        return struct.pack("<64sHBB3I36xIQ", name, len(name), self.kind, 1, *links, start, len(self.data))


def blocks(size, block):
    return -(-size // block)


def words(values, sector):
    values = values + [FREE] * (-len(values) % (sector // 4))
    return struct.pack(f"<{len(values)}I", *values)


def link_siblings(siblings, balanced=True):
    if not siblings:
        return FREE
    if not balanced:
        for entry, following in itertools.pairwise(siblings):
            entry.right = following.number
        return siblings[0].number
    middle = len(siblings) // 2
    siblings[middle].left = link_siblings(siblings[:middle])
    siblings[middle].right = link_siblings(siblings[middle + 1 :])
    return siblings[middle].number


def directory(streams, balanced):
    entries = [Entry("Root Entry", 5)]
    for path, data in streams.items():
        node = entries[0]
        for name in path.split("/"):
            if name not in node.children:
                node.children[name] = Entry(name, 1, number=len(entries))
                entries.append(node.children[name])
            node = node.children[name]
        node.kind, node.data = 2, bytes(data)
    for entry in entries:
        siblings = sorted(entry.children.values(), key=lambda e: (len(e.name), e.name.upper()))
        entry.child = link_siblings(siblings, balanced)
    return entries


def compound(streams, version=4, scatter=None, balanced=True):
    """A file that holds {"storage/stream": bytes}.

    Tables and small streams come first and large streams follow in the order
    given, unless `scatter`, a seed, shuffles the sectors. Without `balanced`,
    the entries of a storage form one long chain.
    """
    sector = {3: 512, 4: 4096}[version]
    per_sector = sector // 4
    entries = directory(streams, balanced)

    mini, mini_fat = bytearray(), []
    for entry in entries:
        if 0 < len(entry.data) < MINI_LIMIT:
            entry.start = len(mini_fat)
            mini_fat += [*range(entry.start + 1, entry.start + blocks(len(entry.data), MINI_SECTOR)), END]
            mini += entry.data + bytes(-len(entry.data) % MINI_SECTOR)
    entries[0].data = bytes(mini)
    mini_table = words(mini_fat, sector)
    large = [entries[0]] + [entry for entry in entries[1:] if len(entry.data) >= MINI_LIMIT]

    directory_sectors = blocks(128 * len(entries), sector)
    payload = directory_sectors + len(mini_table) // sector + sum(blocks(len(e.data), sector) for e in large)
    fat_sectors = difat_sectors = 0
    while fat_sectors * per_sector < payload + fat_sectors + difat_sectors:
        fat_sectors += 1
        difat_sectors = blocks(max(0, fat_sectors - 109), per_sector - 1)
    order = list(range(payload + fat_sectors + difat_sectors))
    if scatter is not None:
        random.Random(scatter).shuffle(order)
    unused = iter(order)
    fat, body = [FREE] * len(order), [b""] * len(order)

    def reserve(count, mark=None):
        chain = [next(unused) for _ in range(count)]
        for number, following in zip(chain, [*chain[1:], END], strict=False):
            fat[number] = mark or following
        return chain

    def fill(chain, data):
        for k, number in enumerate(chain):
            body[number] = data[k * sector : (k + 1) * sector].ljust(sector, b"\0")
        return chain[0] if chain else END

    fat_chain, difat_chain = reserve(fat_sectors, FAT_SECTOR), reserve(difat_sectors, DIFAT_SECTOR)
    directory_chain = reserve(directory_sectors)
    mini_table_start = fill(reserve(len(mini_table) // sector), mini_table)
    for entry in large:
        entry.start = fill(reserve(blocks(len(entry.data), sector)), entry.data)
    blank = struct.pack("<68x3I48x", FREE, FREE, FREE)
    fill(directory_chain, b"".join(e.pack() for e in entries) + blank * (-len(entries) % (sector // 128)))
    fill(fat_chain, words(fat, sector))
    for k, number in enumerate(difat_chain):
        listed = fat_chain[109 + k * (per_sector - 1) :][: per_sector - 1]
        body[number] = words(listed, sector)[:-4] + struct.pack("<I", [*difat_chain, END][k + 1])

    header = SIGNATURE + struct.pack(
        "<16x5H6x9I", 0x3E, version, 0xFFFE, sector.bit_length() - 1, 6,
        directory_sectors if version == 4 else 0, fat_sectors, directory_chain[0], 0, MINI_LIMIT,
        mini_table_start, len(mini_table) // sector, [*difat_chain, END][0], difat_sectors,
    )  # fmt: skip
    header += words(fat_chain[:109], 109 * 4)
    return header.ljust(sector, b"\0") + b"".join(body)
