"""The two kernels that a model needs: one evaluates expressions, and one takes Runge-Kutta steps.

Both read a matrix with a row for each name and a column for each member, a block of columns at a time. The last block
is masked, so any number of members will do.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

from models.engine.emitter import Emitter, Scope, Value, literal
from models.engine.machine_code import Kernel, compile_kernel
from models.language.expression import ONE, TIME, Expression, apply, symbol, walk
from models.language.remembering import remembered

_SIGNATURE = (
    "ptr %source, ptr %target, ptr %constants, i64 %members, double %time, double %step, i64 %steps, i64 %stages"
)
# Each stage of the classical Runge-Kutta method uses only the slope before it. Euler's method is its first stage alone.
_TABLEAU = f"""
@offsets = private constant [5 x double] [double 0.0, double 0.5, double 0.5, double 1.0, double 0.0]
@weights = private constant [5 x double] [{", ".join(f"double {literal(w / 6).register}" for w in (1, 2, 2, 1, 6))}]
"""
_EULER_WEIGHT = 4


@remembered
def evaluation_kernel(
    expressions: Sequence[Expression],
    rows: Sequence[str],
    constants: Sequence[str],
    lanes: int,
    shared: Collection[str] = (),
) -> Kernel:
    """Writes each expression to its row of the target. `t` is the time argument, unless it is among the rows."""
    code = _Kernel(lanes, constants)
    if TIME not in rows:
        code.scope[symbol(TIME)] = Value("%time")
    code.compute(expressions, code.scope)
    with code.each_block():
        code.scope |= {symbol(name): code.load(row, name in shared) for row, name in enumerate(rows)}
        code.compute(expressions, code.scope)
        code.store([code.scope[expression] for expression in expressions])
    return code.finish()


@remembered
def stepping_kernel(
    rates: Mapping[str, Expression],
    rows: Sequence[str],
    constants: Sequence[str],
    lanes: int,
    shared: Collection[str] = (),
) -> Kernel:
    """Takes one or more steps of 1 (Euler) or 4 stages. A row without a rate is constant.

    A `shared` row is the same for all members, and is computed once for each block.
    """
    slopes = dict(zip(map(symbol, rates), _with_reciprocals(list(rates.values())), strict=True))
    code = _Kernel(lanes, constants)
    code.compute(slopes.values(), code.scope)
    with code.each_block():
        start = {symbol(name): code.load(row, name in shared) for row, name in enumerate(rows)}
        code.scope |= {name: value for name, value in start.items() if name not in slopes}
        code.compute(slopes.values(), code.scope)
        with code.loop("steps", [start[name] for name in slopes]) as (step, state):
            with code.loop("stages", state + state) as (stage, trial_and_sum):
                trial_and_sum[:] = _stage(code, slopes, step, stage, state, trial_and_sum)
            state[:] = trial_and_sum[len(state) :]
        end = start | dict(zip(slopes, state, strict=True))
        code.store(list(end.values()))
    return code.finish()


def _stage(
    code: "_Kernel",
    slopes: Mapping[Expression, Expression],
    step: str,
    stage: str,
    state: list[Value],
    carried: list[Value],
) -> list[Value]:
    """From the trial point and the weighted sum so far, the next of each."""

    def scaled(table: str, index: str) -> Value:
        entry = code.write(f"load double, ptr {code.write(f'getelementptr double, ptr @{table}, i64 {index}')}")
        return code.operate("multiply", Value(entry), Value("%step"))

    def moved(origins: list[Value], length: Value) -> list[Value]:
        changes = (code.operate("multiply", length, scope[slope]) for slope in slopes.values())
        return [code.operate("add", origin, change) for origin, change in zip(origins, changes, strict=True)]

    elapsed = code.operate("multiply", Value(code.write(f"sitofp i64 {step} to double")), Value("%step"))
    time = code.operate("add", code.operate("add", Value("%time"), elapsed), scaled("offsets", stage))
    scope = code.scope | dict(zip(slopes, carried[: len(state)], strict=True)) | {symbol(TIME): time}
    code.compute(slopes.values(), scope)
    is_euler = code.write("icmp eq i64 %stages, 1")
    weight = scaled("weights", code.write(f"select i1 {is_euler}, i64 {_EULER_WEIGHT}, i64 {stage}"))
    offset = scaled("offsets", code.write(f"add i64 {stage}, 1"))
    return moved(state, offset) + moved(carried[len(state) :], weight)


@remembered
def with_steady_factors_first(rates: Mapping[str, Expression]) -> list[Expression]:
    """Each product as (what holds still) times (what moves), so that the first part is computed outside the loop."""
    moving = {TIME, *rates}
    parts: dict[Expression, tuple[Expression, Expression]] = {}
    for node in walk(rates.values()):
        factors = [parts[argument] for argument in node.arguments]
        if node.operation in ("multiply", "divide"):
            steady, changing = (apply(node.operation, *pair) for pair in zip(*factors, strict=True))
            parts[node] = steady, changing
        else:
            whole = apply(node.operation, *(steady * changing for steady, changing in factors)) if factors else node
            moves = node.name in moving or any(changing is not ONE for _, changing in factors)
            parts[node] = (ONE, whole) if moves else (whole, ONE)
    return [parts[rate][0] * parts[rate][1] for rate in rates.values()]


def _with_reciprocals(expressions: list[Expression]) -> list[Expression]:
    """Divisions as multiplications, so that a denominator is inverted once, and outside the loop if it is constant."""
    new: dict[Expression, Expression] = {}
    for node in walk(expressions):
        arguments = [new[argument] for argument in node.arguments]
        if node.operation == "divide":
            new[node] = arguments[0] * (ONE / arguments[1])
        else:
            new[node] = apply(node.operation, *arguments) if arguments else node
    return [new[expression] for expression in expressions]


class _Kernel(Emitter):
    """The frame around the arithmetic: constants, loops, and masked loads and stores."""

    def __init__(self, lanes: int, constants: Sequence[str]) -> None:
        super().__init__(lanes)
        self._mask_type = f"<{lanes} x i1>"
        self._block = "entry"
        self.scope: Scope = {}
        for index, name in enumerate(constants):
            address = self.write(f"getelementptr double, ptr %constants, i64 {index}")
            self.scope[symbol(name)] = Value(self.write(f"load double, ptr {address}"))
        self.lines.append(f"%blocks = udiv i64 {self.write(f'add i64 %members, {lanes - 1}')}, {lanes}")

    @contextmanager
    def loop(self, count: str, initial: list[Value]) -> Iterator[tuple[str, list[Value]]]:
        """Repeat the body `%count` times, at least once. The body puts the next values in the list."""
        before, index = self._block, self.register()
        current = [Value(self.register(), value.per_member) for value in initial]
        self.lines += [f"br label %each.{count}", f"each.{count}:"]
        self._block, head = f"each.{count}", len(self.lines)
        following = list(current)
        yield index, following
        next_index = self.write(f"add i64 {index}, 1")
        again = self.write(f"icmp slt i64 {next_index}, %{count}")
        self.lines[head:head] = [f"{index} = phi i64 [0, %{before}], [{next_index}, %{self._block}]"] + [
            f"{now.register} = phi {self.type_of(now)} [{first.register}, %{before}], [{then.register}, %{self._block}]"
            for now, first, then in zip(current, initial, following, strict=True)
        ]
        self.lines += [f"br i1 {again}, label %each.{count}, label %after.{count}", f"after.{count}:"]
        self._block = f"after.{count}"

    @contextmanager
    def each_block(self) -> Iterator[None]:
        with self.loop("blocks", []) as (block, _):
            self.lines.append(f"%first = mul i64 {block}, {self.lanes}")
            left = self.broadcast(self.write("sub i64 %members, %first"), "i64")
            lanes = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
            self.lines.append(f"%mask = icmp slt <{self.lanes} x i64> <{lanes}>, {left}")
            yield

    def _address(self, matrix: str, row: int) -> str:
        offset = self.write(f"add i64 {self.write(f'mul i64 %members, {row}')}, %first")
        return self.write(f"getelementptr double, ptr %{matrix}, i64 {offset}")

    def load(self, row: int, shared: bool = False) -> Value:
        address = self._address("source", row)
        if shared:
            return Value(self.write(f"load double, ptr {address}"))
        name = f"{self.vector} @llvm.masked.load.v{self.lanes}f64.p0"
        self.declarations[f"declare {name}(ptr, i32, {self._mask_type}, {self.vector})"] = None
        # Idle lanes hold ones, which keep library functions off their slow paths.
        ones = self.widen(literal(1.0)).register
        return Value(
            self.write(f"call {name}(ptr {address}, i32 8, {self._mask_type} %mask, {self.vector} {ones})"), True
        )

    def store(self, values: Sequence[Value]) -> None:
        """One for each row. Without AVX-512 a masked store costs several plain ones, so a whole block has none."""
        name = f"void @llvm.masked.store.v{self.lanes}f64.p0"
        self.declarations[f"declare {name}({self.vector}, ptr, i32, {self._mask_type})"] = None
        operands = [
            f"{self.vector} {self.widen(value).register}, ptr {self._address('target', row)}"
            for row, value in enumerate(values)
        ]
        is_whole = self.write(f"extractelement {self._mask_type} %mask, i64 {self.lanes - 1}")
        self.lines += [f"br i1 {is_whole}, label %whole, label %part", "whole:"]
        self.lines += [*(f"store {each}, align 8" for each in operands), "br label %stored", "part:"]
        self.lines += [f"call {name}({each}, i32 8, {self._mask_type} %mask)" for each in operands]
        self.lines += ["br label %stored", "stored:"]
        self._block = "stored"

    def finish(self) -> Kernel:
        body = [f"define void @kernel({_SIGNATURE}) nounwind {{", "entry:", *self.lines, "ret void", "}"]
        return compile_kernel("\n".join([_TABLEAU, *self.declarations, *body]))
