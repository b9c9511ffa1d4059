"""Advancing a block with its arrays in column-major order, which puts a run in each lane of a CPU's vectors.

XLA's vectors lie along an array's last axis. In a block that has the coordinates, of which there are often too few to
fill them, and over which most sums run. XLA offers no choice of layout on a CPU, so the kernel's trace is replayed on
transposed arrays, with the axes of each operation mirrored. An operation without a rule here gets its operands
transposed back, which is always right but costs time.
"""

import collections
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend import core

from jaxpso.core.traces import ROW_MAJOR, applied
from jaxpso.core.types import Array, PyTree
from jaxpso.engine.block import Block
from jaxpso.objective.suites import expanded

Shape = tuple[int, ...]
Order = tuple[int, ...]

FEWEST_RUNS = 32  # LLVM unrolls a shorter loop before it can vectorize it.
MOST_COORDINATES = 64  # More fill the vectors as they are.
_LARGEST_TRANSPOSED = 8  # In swarms. A larger store is touched a row at a time, and stays as it is.
_MOST_MOVED = 0.015  # The numbers that go through operations without a rule, as a share of those that do not.
_PASSES = 20  # What an inner loop is taken to make.
_LONGEST_UNROLLED, _MOST_UNROLLED_PRODUCTS = 32, 2

_PRODUCTS = frozenset(
    """acos acosh asin asinh atan atan2 atanh cbrt cos cosh div erf erf_inv erfc exp exp2 expm1 integer_pow lgamma log
    log1p logistic mul pow rem rsqrt sin sinh sqrt square tan tanh""".split()  # noqa: SIM905
)
_ELEMENTWISE = _PRODUCTS | frozenset(
    """abs add add_any and ceil clamp convert_element_type copy eq floor ge gt is_finite le lt max min ne neg nextafter
    not or population_count round select_n shift_left shift_right_arithmetic shift_right_logical
    sign stop_gradient sub xor fast_cos fast_log fast_pow fast_sin""".split()  # noqa: SIM905
)
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr", "custom_vmap_call": "call"}

# Each operation's parameter that names an axis or a set of axes, and those that have an entry for every axis.
_AXES = {
    **dict.fromkeys(["concatenate", "iota", "sort"], "dimension"),
    **dict.fromkeys(["cumsum", "cumprod", "cummin", "cummax", "split"], "axis"),
    **dict.fromkeys(["argmin", "argmax", "reduce_and", "reduce_or", "reduce_min", "reduce_max"], "axes"),
    **dict.fromkeys(["reduce_prod", "reduce_sum"], "axes"),
    **dict.fromkeys(["reduce", "rev", "squeeze"], "dimensions"),
}
_DROPS_AXES = ("argmin", "argmax", "reduce", "squeeze")
_PER_AXIS = {
    "dynamic_slice": ["slice_sizes"],
    "dynamic_update_slice": [],
    "iota": ["shape"],
    "pad": ["padding_config"],
    "slice": ["start_indices", "limit_indices", "strides"],
}


class _Stored(NamedTuple):
    """An array of the trace, with its axes stored in this ``order``.

    Attributes:
        products: the longest chain of products that it comes from.
        leads: whether the operations that read it keep its order, as they do after a product with a matrix.
        follows_fast: whether it comes from a stand-in of ``fast_math``, whose values are read back from memory.
    """

    array: jax.Array
    order: Order
    products: int = 0
    leads: bool = False
    follows_fast: bool = False

    def to(self, order: Order) -> jax.Array:
        return self.array if order == self.order else lax.transpose(self.array, [*map(self.order.index, order)])


class ColumnMajor(NamedTuple):
    """A layout in which all arrays are transposed, except those whose shape is ``kept``.

    ``largest`` is the size of the largest array that is worth writing out in order to sum it.
    """

    kept: frozenset[Shape]
    largest: int

    @classmethod
    def if_faster(cls, block: Block, trace: core.ClosedJaxpr) -> "ColumnMajor | None":
        """For the kernel with this trace, which advances blocks like this one."""
        positions = block.swarms.particles.position
        runs, _, dim = positions.shape
        if runs < FEWEST_RUNS or runs % 8 or dim > MOST_COORDINATES:
            return None
        largest = _LARGEST_TRANSPOSED * positions.size
        layout = cls(frozenset(leaf.shape for leaf in jax.tree.leaves(block) if leaf.size > largest), largest)
        numbers = layout._numbers(trace)
        return layout if numbers["moved"] <= _MOST_MOVED * numbers["mirrored"] else None

    def order(self, shape: Shape) -> Order:
        return _plain(shape) if shape in self.kept else _plain(shape)[::-1]

    def flipped(self, tree: PyTree, like: PyTree) -> PyTree:
        """Into this layout or out of it, as NumPy's views. Transposing in a kernel adds a third to its compilation."""

        def view(leaf: Array, usual: jax.ShapeDtypeStruct) -> Array:
            return leaf if self.order(usual.shape) == _plain(usual.shape) else np.asarray(leaf).T

        return jax.tree.map(view, tree, like)

    def run(self, trace: core.ClosedJaxpr, usual: Sequence[jax.Array], flipped: Sequence[jax.Array]) -> list[jax.Array]:
        """What the trace computes, in this layout. Its first inputs come as usual, and the others in this layout."""
        orders = [self.order(_shape(atom)) for atom in trace.jaxpr.invars[len(usual) :]]
        results = self._replay(trace, [*map(_as_usual, usual), *map(_Stored, flipped, orders)])
        return self._arrays(results, trace.jaxpr.outvars)

    def _arrays(self, values: Sequence[_Stored], atoms: Sequence[core.Var | core.Literal]) -> list[jax.Array]:
        return [value.to(self.order(_shape(atom))) for value, atom in zip(values, atoms, strict=True)]

    def _replay(self, trace: core.ClosedJaxpr, inputs: Sequence[_Stored]) -> list[_Stored]:
        jaxpr = trace.jaxpr
        values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(_as_usual, trace.consts), *inputs], strict=True))

        def read(atom: core.Var | core.Literal) -> _Stored:
            return _as_usual(atom.val) if isinstance(atom, core.Literal) else values[atom]

        for equation in jaxpr.eqns:
            values.update(zip(equation.outvars, self._apply(equation, [*map(read, equation.invars)]), strict=True))
        return [*map(read, jaxpr.outvars)]

    def _apply(self, equation: core.JaxprEqn, operands: list[_Stored]) -> list[_Stored]:
        name, params, shapes = equation.primitive.name, equation.params, _shapes(equation)
        if not self._has_rule(equation):
            results = applied(equation, [operand.to(_plain(operand.order)) for operand in operands])
            return self._stored(self._arrays([*map(_as_usual, results)], equation.outvars), equation)
        if name == "suite":
            return self._replay(expanded(equation), operands)
        if name in _CALLS or params.get("branches_platforms"):
            return self._replay(_inner_traces(equation)[0], operands[name == "cond" :])
        if name in ("while", "cond"):
            return self._stored(self._control_flow(equation, self._arrays(operands, equation.invars)), equation)
        if name == "transpose":
            return [operands[0]._replace(order=tuple(map(list(params["permutation"]).index, operands[0].order)))]
        if name == "dot_general":
            return [_product(equation, *operands)]
        if name == "reshape":
            return self._stored([lax.reshape(operands[0].to(_plain(shapes[0])[::-1]), shapes[-1][::-1])], equation)
        if name == "stack":
            arrays = [each.to(_plain(each.order)[::-1]) for each in operands]
            return self._stored(applied(equation, arrays, axis=len(shapes[0]) - params["axis"]), equation)
        if name == "broadcast_in_dim":
            return [self._broadcast(equation, operands[0])]
        leaders = [each.order for each in operands if each.leads and each.order]
        order = leaders[0] if leaders else _plain(max(shapes, key=len))[::-1]
        arrays = [each.to(order) if each.order else each.array for each in operands]
        products = max((each.products for each in operands), default=0) + (name in _PRODUCTS)
        follows_fast = name.startswith("fast_") or any(each.follows_fast for each in operands)
        if name == "reduce_sum" and order and tuple(params["axes"]) == order[:1]:
            terms, others = arrays[0], _without(order, order[:1])
            if self._is_summed_apart(terms, products):
                return [
                    _Stored(jnp.tensordot(jnp.ones(len(terms), terms.dtype), terms, 1, precision="highest"), others)
                ]
            if follows_fast and _LONGEST_UNROLLED // 2 < len(terms) <= _LONGEST_UNROLLED:
                # A second array to read makes the whole loop too long to unroll.
                first, second = (lax.reduce_sum(half, [0]) for half in jnp.split(terms, [len(terms) // 2]))
                return [_Stored(first + second, others, products + _LONGEST_UNROLLED)]
        results = _reordered(equation, arrays, order)
        if name.startswith(_DROPS_AXES):
            order, products = _without(order, params[_AXES[name]]), products + _LONGEST_UNROLLED * (name != "squeeze")
        return [_Stored(result, order, products, bool(leaders), follows_fast) for result in results]

    def _stored(self, arrays: Sequence[jax.Array], equation: core.JaxprEqn) -> list[_Stored]:
        return [*map(_Stored, arrays, (self.order(_shape(atom)) for atom in equation.outvars))]

    def _control_flow(self, equation: core.JaxprEqn, operands: list[jax.Array]) -> list[jax.Array]:
        params = equation.params
        if equation.primitive.name == "cond":
            branches = [functools.partial(self.run, branch, ()) for branch in params["branches"]]
            return lax.switch(operands[0], branches, operands[1:])
        tests, steps = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        return lax.while_loop(
            lambda carry: self.run(params["cond_jaxpr"], (), operands[:tests] + carry)[0],
            lambda carry: self.run(params["body_jaxpr"], (), operands[tests:steps] + carry),
            operands[steps:],
        )

    def _broadcast(self, equation: core.JaxprEqn, operand: _Stored) -> _Stored:
        shape, places = equation.params["shape"], equation.params["broadcast_dimensions"]
        order = _plain(shape)[::-1]
        if leads := operand.leads and operand.order != _plain(operand.order)[::-1]:
            order = (*(axis for axis in order if axis not in places), *(int(places[axis]) for axis in operand.order))
        array = operand.to(tuple(list(places).index(axis) for axis in order if axis in places))
        axes = [at for at, axis in enumerate(order) if axis in places]
        return _Stored(lax.broadcast_in_dim(array, [shape[axis] for axis in order], axes), order, leads=leads)

    def _is_summed_apart(self, terms: jax.Array, products: int) -> bool:
        """A sum with its terms fused into it is vectorized only if LLVM unrolls it. A product with ones always is."""
        unrolls = len(terms) <= _LONGEST_UNROLLED and products <= _MOST_UNROLLED_PRODUCTS
        return terms.ndim > 1 and terms.dtype in (np.float32, np.float64) and terms.size <= self.largest and not unrolls

    def _has_rule(self, equation: core.JaxprEqn) -> bool:
        name, params, shapes = equation.primitive.name, equation.params, _shapes(equation)
        if name == "while":  # Under ``vmap`` each run may have a condition of its own.
            return not params["cond_jaxpr"].out_avals[0].shape
        if name in ("cond", "suite", *_CALLS):
            return True
        if self.kept.intersection(shapes) or not any(shapes):
            return False
        if name == "reshape":
            return params["dimensions"] is None and _long_axes(shapes[0]) == _long_axes(shapes[-1])
        if name == "dynamic_slice":  # One run at a time would use a single lane.
            return len(shapes[0]) < 2 or shapes[0][0] == shapes[-1][0]
        if name == "dot_general":
            return not params["dimension_numbers"][1][0]
        if name in ("bitcast_convert_type", "optimization_barrier"):
            return len({len(shape) for shape in shapes}) == 1
        return (
            name in ("transpose", "broadcast_in_dim", "stack")
            or name in _ELEMENTWISE
            or name in _AXES
            or name in _PER_AXIS
        )

    def _numbers(self, trace: core.ClosedJaxpr) -> collections.Counter[str]:
        """How many go through operations with a rule, and without. A suite's functions must have no say in this."""
        numbers: collections.Counter[str] = collections.Counter()
        for equation in trace.jaxpr.eqns:
            name = equation.primitive.name
            if not self._has_rule(equation):
                shapes = _shapes(equation)[len(equation.invars) if name == "gather" else 0 :]
                numbers["moved"] += sum(math.prod(shape) for shape in shapes if shape not in self.kept)
            elif name in _ELEMENTWISE:
                # Larger arrays, such as the differences of all pairs of points, are better taken a run at a time.
                size, dtype = math.prod(_shapes(equation)[-1]), equation.outvars[0].aval.dtype
                numbers["moved" if size > self.largest and dtype.kind == "f" else "mirrored"] += size
            else:
                for inner in _inner_traces(equation):
                    passes = _PASSES if name == "while" else 1
                    numbers.update({kind: passes * count for kind, count in self._numbers(inner).items()})
        return numbers


def _reordered(equation: core.JaxprEqn, operands: list[jax.Array], order: Order) -> Sequence[jax.Array]:
    """An operation on arrays whose axes are stored in this order."""
    name, params = equation.primitive.name, equation.params
    changed: dict[str, object] = {}
    for key in _PER_AXIS.get(name, ()):
        changed[key] = params[key] and tuple(params[key][axis] for axis in order)
    if name in _AXES:
        axes = params[_AXES[name]]
        changed[_AXES[name]] = tuple(sorted(map(order.index, axes))) if np.ndim(axes) else order.index(axes)
    if name.startswith("dynamic_"):  # Its last operands are an index for every axis.
        operands = operands[: -len(order)] + [operands[axis - len(order)] for axis in order]
    return applied(equation, operands, **changed)


def _product(equation: core.JaxprEqn, left: _Stored, right: _Stored) -> _Stored:
    """A ``dot_general`` whose result ends with the axes of the operand that has more, and so holds the runs."""
    summed, precision = equation.params["dimension_numbers"][0], equation.params["precision"]
    operands = [left.array, right.array]
    axes = [tuple(map(each.order.index, own)) for each, own in zip((left, right), summed, strict=True)]
    first = _without(left.order, summed[0])
    free = [first, tuple(len(first) + axis for axis in _without(right.order, summed[1]))]
    if len(left.order) >= len(right.order):
        operands, axes, free, precision = operands[::-1], axes[::-1], free[::-1], precision and precision[::-1]
    if operands[0].ndim == 2 and axes[0] == (0,):  # XLA's faster library takes only a matrix that is summed by rows.
        operands[0], axes[0] = operands[0].T, (1,)
    (result,) = applied(equation, operands, dimension_numbers=(tuple(axes), ((), ())), precision=precision)
    return _Stored(result, free[0] + free[1], leads=len(result.shape) > 2)


def _inner_traces(equation: core.JaxprEqn) -> list[core.ClosedJaxpr]:
    """Those that a CPU may run."""
    name, params = equation.primitive.name, equation.params
    if name == "cond" and (platforms := params.get("branches_platforms")):
        wanted = "" if ROW_MAJOR in str(equation.source_info.name_stack) else "cpu"
        return [params["branches"][next(at for at, each in enumerate(platforms) if each is None or wanted in each)]]
    if name == "cond":
        return list(params["branches"])
    return [params["body_jaxpr"]] if name == "while" else [params[_CALLS[name]]] if name in _CALLS else []


def _as_usual(array: jax.Array) -> _Stored:
    return _Stored(array, _plain(np.shape(array)))


def _plain(shape: Shape) -> Order:
    return tuple(range(len(shape)))


def _without(order: Order, dropped: Sequence[int]) -> Order:
    """The order of the axes that are left, numbered anew."""
    left = [axis for axis in order if axis not in dropped]
    return tuple(map(sorted(left).index, left))


def _shape(atom: core.Var | core.Literal) -> Shape:
    return getattr(atom.aval, "shape", ())


def _shapes(equation: core.JaxprEqn) -> list[Shape]:
    return [*map(_shape, equation.invars), *map(_shape, equation.outvars)]


def _long_axes(shape: Shape) -> list[int]:
    return [length for length in shape if length != 1]
