"""GENESIS's restart files. `docs/file-formats.md` has the layout."""

import math
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.errors import FilePath, InputError, SimulationError
from genpy.formats.text.binary import (
    FIELDS_MAGIC,
    ByteOrder,
    NamedFields,
    damaged,
    fields_order,
    named_field,
    record_order,
    split_fields,
    split_records,
)
from genpy.formats.text.lines import read_rest, unpacking
from genpy.formats.text.output import replacing

FORMAT_VERSION = 1

_VERSION = "genpy_version"
_CHECKSUM = "genpy_checksum"
_EXTRA_PREFIX = "genpy:"
_EXTRA_HEAD = re.compile(rb"(\|b1|\|[iu]1|<[iuf][248])((?: [0-9]{1,10}){0,8})\n")
_TITLE_LENGTH = 80
# A rank's dSFMT state is 384 64-bit words and a 32-bit index, padded to suit the build.
_STATE_WORD_BYTES = 384 * 8
_STATE_SIZES = (3080, 3088)


class RestartKind(IntEnum):
    MINIMIZATION = 1
    MD = 2
    REMD = 3
    RPATH = 4
    BROWNIAN = 5


@dataclass
class Exchanges:
    """The state of replica exchange. The counts are (n_replicas, n_dimensions, 2)."""

    parameter_sets: Indices  # (n_replicas,), one-based
    attempts: Indices
    acceptances: Indices


@dataclass
class SphericalPotential:
    radii: Floats  # (n_spheres,)
    centers: Floats  # (n_spheres, 3)
    constants: Floats
    exponents: Indices
    fix_layer: float
    fixed: Flags  # (n_atoms,)


@dataclass
class Restart:
    """What a restart file holds, in Å, and velocities in Å per AKMA time."""

    kind: RestartKind
    positions: Floats  # (n_atoms, 3)
    velocities: Floats | None = None  # those of a minimisation are absent or zero
    box: Floats = field(default_factory=lambda: np.zeros(3))  # zero where there is none
    iseed: int = 0
    thermostat_momentum: float = 0.0
    barostat_momentum: Floats = field(default_factory=lambda: np.zeros(3))
    random: bytes = b""  # one little-endian generator state for each rank
    energy: float = 0.0  # of a minimisation, with its step length
    delta_r: float = 0.0
    n_replicas: int = 0
    n_dimensions: int = 0
    iseed_remd: int = 0
    exchanges: Exchanges | None = None
    iseed_rpath: int = 0
    rest_reference: Floats | None = None  # the string method's images, (2, n_dimensions, n_replicas)
    spherical: SphericalPotential | None = None
    qm_charges: Floats | None = None
    # genpy's own: arrays of numbers or flags, of any shape, under names of up to 34 characters.
    extra: dict[str, NDArray[Any]] = field(default_factory=dict)


def check_rst_name(path: FilePath) -> None:
    """Refuse a name that ends in .rsa, which stands for GENESIS's text form."""
    if os.fspath(path).endswith(".rsa"):
        raise InputError("text restart files (.rsa) are not implemented. Use a binary one (.rst).", path)


def read_rst(path: FilePath) -> Restart:
    check_rst_name(path)
    with unpacking(path) as file:
        data = file.read(len(FIELDS_MAGIC))
        old_order = record_order(data, _TITLE_LENGTH)
        if data != FIELDS_MAGIC and old_order is None:
            what = "is not a GENESIS restart file" if data else "is empty"
            raise InputError(f"the file {what}. Check rstfile; AMBER's restart files go in ambcrdfile.", path)
        data += read_rest(file, path)
    fields = _old_fields(data, old_order, path) if old_order else _new_fields(data, path)
    return _restart(_Fields(fields, path), old_order or fields_order(data))


def write_rst(path: FilePath, restart: Restart) -> None:
    """Replaces the file atomically, so a failure leaves the old one whole."""
    check_rst_name(path)
    checksum = zlib.crc32(FIELDS_MAGIC)
    with replacing(path) as file:
        file.write(FIELDS_MAGIC)
        for name, values in _fields_to_write(restart):
            if not isinstance(values, bytes) and not np.isfinite(values).all():
                raise SimulationError(f"{os.fspath(path)} is not written, since {name} is not finite.")
            block = named_field(name, values if isinstance(values, bytes) else values.ravel(order="F"))
            checksum = zlib.crc32(block, checksum)
            file.write(block)
        file.write(named_field(_CHECKSUM, checksum.to_bytes(4, "little")))


def _fields_to_write(restart: Restart) -> Iterator[tuple[str, NDArray[Any] | bytes]]:
    velocities = np.zeros_like(restart.positions) if restart.velocities is None else restart.velocities
    if restart.positions.shape[1:] != (3,) or velocities.shape != restart.positions.shape:
        raise ValueError("positions and velocities must both be (n_atoms, 3)")
    yield "header1", b"REMARKS CREATED BY GENPY".ljust(_TITLE_LENGTH)
    yield "header2", b"REMARKS".ljust(_TITLE_LENGTH)  # no date, so that equal runs give equal files
    yield _VERSION, indices(FORMAT_VERSION)
    yield "num_atoms", indices(len(restart.positions))
    yield "rstfile_type", indices(restart.kind)
    yield "energy", floats(restart.energy)
    yield "delta_r", floats(restart.delta_r)
    for prefix, vectors in (("box_size", restart.box), ("coord", restart.positions), ("velocity", velocities)):
        for axis, values in zip("xyz", floats(vectors).T, strict=True):
            yield f"{prefix}_{axis}", floats(values)
    yield "iseed", indices(restart.iseed)
    yield "thermostat_momentum", floats(restart.thermostat_momentum)
    yield "barostat_momentum", floats(restart.barostat_momentum)
    if restart.random:
        yield "random", restart.random
    yield "nreplicas", indices(restart.n_replicas)
    yield "dimension", indices(restart.n_dimensions)
    yield "iseed_remd", indices(restart.iseed_remd)
    if exchanges := restart.exchanges:
        if exchanges.attempts.shape != (restart.n_replicas, restart.n_dimensions, 2):
            raise ValueError("the exchange counts must be (n_replicas, n_dimensions, 2)")
        yield "repid2parmsetid", indices(exchanges.parameter_sets)
        yield "num_criteria", indices(exchanges.attempts)
        yield "num_exchanges", indices(exchanges.acceptances)
    yield "iseed_rpath", indices(restart.iseed_rpath)
    if restart.rest_reference is not None:
        yield "rest_reference", floats(restart.rest_reference)
    yield "sph_pot", np.array([restart.spherical is not None])
    if spherical := restart.spherical:
        yield "nfunctions", indices(len(spherical.radii))
        yield "radius", floats(spherical.radii)
        yield "center", floats(spherical.centers).T
        yield "const", floats(spherical.constants)
        yield "exponent", indices(spherical.exponents)
        yield "fix_layer", floats(spherical.fix_layer)
        yield "num_fixatm", indices(np.count_nonzero(spherical.fixed))
        yield "fixatm", spherical.fixed
    if restart.qm_charges is not None:
        yield "qm_charge", floats(restart.qm_charges)
    for name, array in restart.extra.items():
        yield _EXTRA_PREFIX + name, _pack_extra(np.asarray(array))


def _pack_extra(array: NDArray[Any]) -> bytes:
    """An array's bytes, after a line with its type and shape, which GENESIS's fields cannot hold."""
    dtype = array.dtype.newbyteorder("<")
    head = " ".join([dtype.str, *map(str, array.shape)]).encode() + b"\n"
    if not _EXTRA_HEAD.fullmatch(head):
        raise ValueError(f"an array of {array.dtype} and shape {array.shape} cannot be stored in a restart file")
    return head + array.astype(dtype).tobytes()


class _Fields(NamedFields):
    """The fields of a whole system's file. A scalar that is absent counts as zero."""

    def __init__(self, fields: dict[str, NDArray[Any]], path: FilePath) -> None:
        super().__init__({name: [values] for name, values in fields.items()}, path, "F")

    def flags(self, name: str, size: int) -> Flags:
        return np.isin(self.take(name, "S", size), b"T")

    def real(self, name: str) -> float:
        return float(self.reals(name, 1)[0]) if name in self else 0.0

    def integer(self, name: str) -> int:
        return int(self.integers(name, 1)[0]) if name in self else 0

    def vectors(self, prefix: str, n_atoms: int) -> Floats:
        return np.column_stack([self.reals(f"{prefix}_{axis}", n_atoms) for axis in "xyz"])

    def extra(self, name: str) -> NDArray[Any]:
        data = self.parts[name][0].tobytes()
        if head := _EXTRA_HEAD.match(data):
            dtype, shape = np.dtype(head[1].decode()), [int(size) for size in head[2].split()]
            if math.prod(shape) * dtype.itemsize == len(data) - head.end():
                return np.frombuffer(data[head.end() :], dtype).reshape(shape).copy()
        raise damaged(self.path, f"the field {name} holds no array")


def _restart(fields: _Fields, order: ByteOrder) -> Restart:
    if "rstfile_type" not in fields and "ELECOEF" in fields:
        message = "this is one rank's file of spdyn's parallel I/O. Name the set, with () for the number."
        raise InputError(message, fields.path)
    n_atoms, number = fields.integer("num_atoms"), fields.integer("rstfile_type")
    if n_atoms < 1 or number not in tuple(RestartKind):
        raise damaged(fields.path, "it gives no atom count or kind of run")
    kind = RestartKind(number)
    has_velocities = "velocity_x" in fields or kind in (RestartKind.MD, RestartKind.REMD)
    n_replicas, n_dimensions = fields.integer("nreplicas"), fields.integer("dimension")
    restart = Restart(
        kind=kind,
        positions=fields.vectors("coord", n_atoms),
        velocities=fields.vectors("velocity", n_atoms) if has_velocities else None,
        box=floats([fields.real(f"box_size_{axis}") for axis in "xyz"]),
        iseed=fields.integer("iseed"),
        thermostat_momentum=fields.real("thermostat_momentum"),
        random=generator_states(fields, order),
        energy=fields.real("energy"),
        delta_r=fields.real("delta_r"),
        n_replicas=n_replicas,
        n_dimensions=n_dimensions,
        iseed_remd=fields.integer("iseed_remd"),
        iseed_rpath=fields.integer("iseed_rpath"),
        spherical=_spherical(fields, n_atoms),
        extra={n.removeprefix(_EXTRA_PREFIX): fields.extra(n) for n in fields.parts if n.startswith(_EXTRA_PREFIX)},
    )
    if "barostat_momentum" in fields:
        restart.barostat_momentum = fields.reals("barostat_momentum", 3)
    if "repid2parmsetid" in fields or kind is RestartKind.REMD:
        restart.exchanges = Exchanges(
            fields.integers("repid2parmsetid", n_replicas),
            fields.integers("num_criteria", n_replicas, n_dimensions, 2),
            fields.integers("num_exchanges", n_replicas, n_dimensions, 2),
        )
    if "rest_reference" in fields:
        restart.rest_reference = fields.reals("rest_reference", 2, n_dimensions, n_replicas)
    if "qm_charge" in fields:
        restart.qm_charges = fields.reals("qm_charge", fields.size("qm_charge"))
    return restart


def _spherical(fields: _Fields, n_atoms: int) -> SphericalPotential | None:
    if "sph_pot" not in fields or not fields.flags("sph_pot", 1)[0]:
        return None
    n_spheres = fields.integer("nfunctions")
    return SphericalPotential(
        radii=fields.reals("radius", n_spheres),
        centers=floats(fields.reals("center", 3, n_spheres).T),
        constants=fields.reals("const", n_spheres),
        exponents=fields.integers("exponent", n_spheres),
        fix_layer=fields.real("fix_layer"),
        fixed=fields.flags("fixatm", n_atoms),
    )


def generator_states(fields: NamedFields, order: ByteOrder) -> bytes:
    """The states of the random generators, little-endian."""
    data = fields.take("random", "u", fields.size("random")).tobytes() if "random" in fields else b""
    if order == "<" or not data:
        return data
    # The states are a copy of memory, so their words are in the writer's order too.
    for size in _STATE_SIZES:
        if len(data) % size == 0:
            state = np.dtype([("words", ">u8", 384), ("index", ">i4"), ("padding", "u1", size - _STATE_WORD_BYTES - 4)])
            return np.frombuffer(data, state).astype(state.newbyteorder("<")).tobytes()
    raise damaged(fields.path, f"{len(data)} bytes are not the state of a random generator")


def _new_fields(data: bytes, path: FilePath) -> dict[str, NDArray[Any]]:
    fields: dict[str, NDArray[Any]] = {}
    is_verified = False
    for name, values, offset in split_fields(data, path):
        if name == _CHECKSUM:
            is_verified = values.tobytes() == zlib.crc32(memoryview(data)[:offset]).to_bytes(4, "little")
        elif name in fields:
            raise damaged(path, f"it has the field {name} twice")
        fields[name] = values
    if (version := _Fields(fields, path).integer(_VERSION)) > FORMAT_VERSION:
        raise InputError(f"a newer genpy wrote this file, in format {version}. Upgrade genpy.", path)
    if (_VERSION in fields or _CHECKSUM in fields) and not is_verified:
        raise damaged(path, "its checksum is missing or wrong")
    return fields


def _old_fields(data: bytes, order: ByteOrder, path: FilePath) -> dict[str, NDArray[Any]]:
    """Names the Fortran records of the layout that GENESIS wrote before it named its fields."""
    records = list(split_records(data, order, path))[:1:-1]  # without the two titles, and last first
    fields: dict[str, NDArray[Any]] = {}

    def take(kind: str, count: int) -> NDArray[Any]:
        # A single-precision build wrote reals of four bytes.
        for size in {"f": (8, 4), "i": (4,), "u": (1,)}[kind]:
            if records and count > 0 and len(records[-1]) == count * size:
                return np.frombuffer(records.pop(), f"{order}{kind}{size}")
        raise damaged(path, "a record of its old layout is missing or has the wrong length")

    def scalars(kind: str, *names: str) -> None:
        fields.update(zip(names, take(kind, len(names))[:, None], strict=True))

    def number(name: str) -> int:
        scalars("i", name)
        return int(fields[name][0])

    n_atoms, kind = number("num_atoms"), number("rstfile_type")
    if kind == RestartKind.MINIMIZATION:
        scalars("f", "box_size_x", "box_size_y", "box_size_z")
        scalars("f", "energy", "delta_r")
        return fields | {f"coord_{axis}": take("f", n_atoms) for axis in "xyz"}
    if kind not in (RestartKind.MD, RestartKind.REMD):
        raise damaged(path, f"its old layout has no kind of run {kind}")
    scalars("i", "iseed", "num_deg_freedom")
    scalars("f", "box_size_x", "box_size_y", "box_size_z")
    scalars("f", "thermostat_momentum")
    fields["barostat_momentum"] = take("f", 3)
    fields |= {f"{prefix}_{axis}": take("f", n_atoms) for prefix in ("coord", "velocity") for axis in "xyz"}
    if kind == RestartKind.REMD:
        _, n_replicas, n_dimensions = number("iseed_remd"), number("nreplicas"), number("dimension")
        fields["repid2parmsetid"] = take("i", n_replicas)
        counts = np.array([[take("i", n_dimensions) for _ in range(4)] for _ in range(n_replicas)]).transpose(0, 2, 1)
        fields["num_criteria"], fields["num_exchanges"] = (
            part.ravel(order="F") for part in np.split(counts, 2, axis=2)
        )
    if records and (size := number("random_size")):
        fields["random"] = take("u", size)
    return fields
