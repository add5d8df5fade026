"""The footer of a Parquet file, which says where its pages lie. pyarrow reads one, but cannot move those places."""

from dataclasses import dataclass
from typing import Any

from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.Thrift import TType
from thrift.transport.TTransport import TMemoryBuffer

from uitstoot.schemas.errors import InvalidResultError

MAGIC, LENGTH_BYTES = b"PAR1", 4
# The numbers of fields, from parquet.thrift in Apache Parquet's specification.
SCHEMA, ROWS, ROW_GROUPS = 2, 3, 4
GROUP_COLUMNS, GROUP_OFFSET, GROUP_ORDINAL = 1, 5, 7
COLUMN_OFFSET, COLUMN_METADATA = 2, 3
PAGE_OFFSETS = (9, 10, 11)
SCALARS = {
    TType.BOOL: "Bool",
    TType.BYTE: "Byte",
    TType.I16: "I16",
    TType.I32: "I32",
    TType.I64: "I64",
    TType.DOUBLE: "Double",
    TType.STRING: "Binary",
}


@dataclass
class Node:
    """A Thrift value. That of a structure is its nodes by field number; that of a list its items' kind, and them."""

    kind: int
    value: Any

    def __getitem__(self, field: int) -> "Node":
        node: Node = self.value[field]
        return node

    @property
    def items(self) -> list["Node"]:
        nodes: list[Node] = self.value[1]
        return nodes


@dataclass(frozen=True)
class Footer:
    root: Node

    @classmethod
    def split_off(cls, content: memoryview) -> tuple[memoryview, "Footer"]:
        """A file's pages, and its footer."""
        end = len(content) - LENGTH_BYTES - len(MAGIC)
        start = end - int.from_bytes(content[end : end + LENGTH_BYTES], "little")
        protocol = TCompactProtocol(TMemoryBuffer(bytes(content[start:end])))
        return content[len(MAGIC) : start], cls(_read(protocol, TType.STRUCT))

    def move(self, by_bytes: int) -> None:
        for group in self.root[ROW_GROUPS].items:
            group.value.pop(GROUP_ORDINAL, None)
            offsets = [group.value.get(GROUP_OFFSET)]
            for column in group[GROUP_COLUMNS].items:
                offsets += [column[COLUMN_OFFSET], *map(column[COLUMN_METADATA].value.get, PAGE_OFFSETS)]
            # An offset of 0 stands for none.
            for offset in offsets:
                if offset and offset.value:
                    offset.value += by_bytes

    def extend(self, later: "Footer") -> None:
        if later.root[SCHEMA] != self.root[SCHEMA]:
            raise InvalidResultError("The pieces of a table differ in their columns.")
        self.root[ROWS].value += later.root[ROWS].value
        self.root[ROW_GROUPS].items.extend(later.root[ROW_GROUPS].items)

    def encoded(self) -> bytes:
        _write(TCompactProtocol(buffer := TMemoryBuffer()), self.root)
        content: bytes = buffer.getvalue()
        return content + len(content).to_bytes(LENGTH_BYTES, "little") + MAGIC


def _read(protocol: Any, kind: int) -> Node:
    if kind == TType.LIST:
        of_items, count = protocol.readListBegin()
        items = [_read(protocol, of_items) for _ in range(count)]
        protocol.readListEnd()
        return Node(kind, (of_items, items))
    if kind != TType.STRUCT:
        return Node(kind, getattr(protocol, f"read{SCALARS[kind]}")())
    fields = {}
    protocol.readStructBegin()
    while (field := protocol.readFieldBegin())[1] != TType.STOP:
        _, of_field, number = field
        fields[number] = _read(protocol, of_field)
        protocol.readFieldEnd()
    protocol.readStructEnd()
    return Node(kind, fields)


def _write(protocol: Any, node: Node) -> None:
    if node.kind == TType.LIST:
        protocol.writeListBegin(node.value[0], len(node.items))
        for item in node.items:
            _write(protocol, item)
        protocol.writeListEnd()
    elif node.kind == TType.STRUCT:
        protocol.writeStructBegin("")
        for number, field in node.value.items():
            protocol.writeFieldBegin("", field.kind, number)
            _write(protocol, field)
            protocol.writeFieldEnd()
        protocol.writeFieldStop()
        protocol.writeStructEnd()
    else:
        getattr(protocol, f"write{SCALARS[node.kind]}")(node.value)
