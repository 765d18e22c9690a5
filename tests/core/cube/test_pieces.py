"""Stored pieces give back exactly what went in."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from lwcube._cube.piece import MISSING, Piece
from lwcube._cube.storage import bit_packing
from lwcube._cube.storage.pieces import decode_piece, encode_piece


def piece_of(**values):
    count = len(next(iter(values.values())))
    return Piece(
        covered=np.full(45_000, 255, np.uint8),
        seam_cells=np.array([3, 4], np.int32),
        seam_distance=np.array([0.5, 0.25], np.float32),
        cells=np.arange(count, dtype=np.int32) * 3,
        seconds=(np.arange(count) // 600 - 1).astype(np.int16),
        flags=np.full(count, 2**15 + 1, np.uint16),
        values=values,
    )


@given(arrays(np.int16, st.integers(0, 70)), st.integers(0, 15), st.booleans())
def test_bit_packing_loses_nothing(values, shift, steps):
    values = values >> shift
    packed = bit_packing.pack(values, steps=steps)
    assert np.array_equal(bit_packing.unpack(packed, len(values), steps=steps), values)


@given(arrays(np.int16, st.tuples(st.just(2), st.integers(0, 70))), st.integers(1, 3))
def test_a_piece_comes_back(pair, repeats):
    up, down = pair.repeat(repeats, axis=1)
    net = down - up
    net[::5] = MISSING
    piece = piece_of(up=up, down=down, net=net)
    found = decode_piece(encode_piece(piece))
    np.testing.assert_equal(vars(found), vars(piece))
    assert (found.seconds.dtype, found.flags.dtype) == (np.int16, np.uint16)


def test_repeats_and_a_net_flux_take_little_room():
    up, down = np.random.default_rng(0).integers(9000, 9100, (2, 20_000), np.int16)
    plain = len(encode_piece(piece_of(up=up, down=down)))
    assert len(encode_piece(piece_of(up=up, down=down, net=down - up))) < 1.1 * plain
    assert len(encode_piece(piece_of(up=up.repeat(3), down=down.repeat(3)))) < 1.25 * plain
