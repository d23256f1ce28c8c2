"""A bidirectional PID step. Time and reading come in as arguments, so it needs no hardware."""

from dataclasses import dataclass

# The derivative is smoothed over this share of the derivative time, against sensor noise.
_SMOOTHING = 0.25
_SHORTEST_STEP_S = 1e-6


@dataclass
class Pid:
    """Output = gain (error + integral of error / integral_s - derivative_s d(reading)/dt)."""

    gain: float
    integral_s: float
    derivative_s: float
    lowest: float
    highest: float
    integral: float = 0.0
    _slope: float = 0.0
    _last: tuple[float, float] | None = None

    def step(self, time_s: float, target: float, reading: float) -> float:
        last_s, last_reading = self._last or (time_s, reading)
        self._last = (time_s, reading)
        elapsed_s = time_s - last_s
        if elapsed_s > _SHORTEST_STEP_S:
            # Of the reading and not of the error, so that a new target gives no kick.
            weight = elapsed_s / (elapsed_s + _SMOOTHING * self.derivative_s)
            self._slope += weight * ((reading - last_reading) / elapsed_s - self._slope)
        error = target - reading
        direct = self.gain * (error - self.derivative_s * self._slope)
        integral = self.integral + self.gain * error * elapsed_s / self.integral_s
        # Anti-windup: the integral holds while it could only push further into a limit.
        pushes_past = (
            direct + integral > self.highest if error > 0 else (direct + integral < self.lowest)
        )
        if not pushes_past:
            self.integral = self._clamped(integral)
        return self._clamped(direct + self.integral)

    def interrupt(self) -> None:
        """Forget the last reading, so that a gap in control is not integrated over."""
        self._last, self._slope = None, 0.0

    def _clamped(self, output: float) -> float:
        return min(max(output, self.lowest), self.highest)
