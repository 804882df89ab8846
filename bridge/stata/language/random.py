"""`runiform()`: the 64-bit Mersenne Twister of Matsumoto and Nishimura. NumPy has only the 32."""

import numpy as np
from numpy.typing import NDArray

_SIZE, _MIDDLE = 312, 156
_U = np.uint64


class MersenneTwister:
    def __init__(self, seed: int = 123456789) -> None:
        state = [seed]
        for index in range(1, _SIZE):
            last = state[-1]
            state.append((6364136223846793005 * (last ^ (last >> 62)) + index) % 2**64)
        self._state = np.array(state, dtype=_U)
        self._unused = np.empty(0, dtype=_U)

    def _twist(self) -> NDArray[np.uint64]:
        state = self._state
        # Each slice reads only words that the sequential algorithm would have in the same state.
        for start, stop in ((0, _MIDDLE), (_MIDDLE, _SIZE - 1), (_SIZE - 1, _SIZE)):
            at = np.arange(start, stop)
            joined = (state[at] & _U(0xFFFFFFFF80000000)) | (
                state[(at + 1) % _SIZE] & _U(0x7FFFFFFF)
            )
            odd = (joined & _U(1)) * _U(0xB5026F5AA96619E9)
            state[at] = state[(at + _MIDDLE) % _SIZE] ^ (joined >> _U(1)) ^ odd
        word = state ^ ((state >> _U(29)) & _U(0x5555555555555555))
        word ^= (word << _U(17)) & _U(0x71D67FFFEDA60000)
        word ^= (word << _U(37)) & _U(0xFFF7EEE000000000)
        return word ^ (word >> _U(43))

    def words(self, count: int) -> NDArray[np.uint64]:
        blocks = -(-(count - len(self._unused)) // _SIZE)
        drawn = np.concatenate([self._unused, *(self._twist() for _ in range(blocks))])
        self._unused = drawn[count:]
        return drawn[:count]

    def uniform(self, count: int) -> NDArray[np.float64]:
        return ((self.words(count) >> _U(12)).astype(float) + 0.5) / 2.0**52
