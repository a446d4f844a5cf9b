"""The settings that weigh the fused estimator's parts. `benchmarks.fused_parts` tries others."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FusedSettings:
    """The fused estimator's settings. Noises are variances, against 1 for what neighbours share.

    Attributes
    ----------
    flow_reach_km, speed_reach_km
        Over this distance, what two cells have in common falls to about a third.
    flow_bias, speed_bias
        How much of a sensor's lasting difference from its neighbours is its own quirk.
    swing_noise
        The same for its swings from minute to minute.
    lane_effect
        Where a road gains or loses lanes at no junction, its flow goes as the lanes to this power.
    slow_flow
        In a queue, flow goes as the speed, over that at the sensors around, to this power.
    blur_km
        The distance over which one probe segment's speed fades into the next's.
    probe_noise
        A change in a probe speed of this share is as likely real as noise.
    queue_weight, jam_density
        How far a queue's density is told from its speed alone, and its density a lane at a standstill.
    pooled_scale, bias_scale
        The prior scale of the pooled regression's coefficients, and of a cell's own bias. 0 leaves it out.
    fourier_scale, time_of_day_scale
        The same for the parts of that bias: its random Fourier features, and its time of day.
    """

    flow_reach_km: float = 3.0
    speed_reach_km: float = 2.0
    flow_bias: float = 0.7
    speed_bias: float = 1.5
    swing_noise: float = 0.5
    lane_effect: float = 0.8
    slow_flow: float = 0.15
    blur_km: float = 0.7
    probe_noise: float = 0.1
    queue_weight: float = 0.8
    jam_density: float = 120.0
    pooled_scale: float = 10.0
    bias_scale: float = 1.0
    fourier_scale: float = 1.0
    time_of_day_scale: float = 0.1
