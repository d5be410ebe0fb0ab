"""Which fields may be flown."""

import dataclasses

from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.verdict import Verdict
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.tube.certificate import certify

_RESIDUAL_MODEL = (
    "vehicle.attitude_lag",
    "vehicle.thrust_lag",
    "vehicle.thrust_curvature",
    "vehicle.thrust_idle",
)
"""With the hover thrust, these define the residual that a field has learned."""
_SAME_AIRFRAME = 0.2
_CERTIFIED_WITH = ("gains.", "limits.", "tube.shape")


def first_field(settings: Settings) -> tuple[Settings, Field]:
    """The field of `field_file`, or else the prior, and the settings to fly it with."""
    if not settings.field_file:
        return settings, Field.prior(settings)
    field = Field.load(settings.field_file)
    try:
        settings = with_model_of(field, settings)
        return settings, admitted(field, settings)
    except FieldError as error:
        raise FieldError(f"{settings.field_file}: {error}") from None


def with_model_of(field: Field, settings: Settings) -> Settings:
    """`settings` with the thrust curve and lags against which `field` was learned."""
    _check_airframe(field, settings)
    theirs = field.settings
    if settings.hover_thrust and abs(theirs.hover / settings.hover - 1) > _SAME_AIRFRAME:
        raise FieldError(
            f"the field is for a vehicle that hovers at {theirs.hover:.2f}, but hover_thrust is "
            f"{settings.hover:.2f}; learn a field on this vehicle"
        )
    values = theirs.values()
    return settings.replace(
        {"hover_thrust": theirs.hover, **{name: values[name] for name in _RESIDUAL_MODEL}}
    )


def admitted(field: Field, settings: Settings) -> Field:
    """The field as it may be flown under `settings`, or a FieldError that says why not.

    A verdict given for other gains or limits says nothing here, so it is computed again.
    """
    _check_airframe(field, settings)
    ours, theirs = ({**s.values(), "hover_thrust": s.hover} for s in (settings, field.settings))
    for name in ("hover_thrust", *_RESIDUAL_MODEL):
        if field.size and abs(ours[name] - theirs[name]) > 1e-6:
            raise FieldError(
                f"the field was learned with {name} {theirs[name]:g}, but {ours[name]:g} is in "
                "use; give the learner the same parameters, or start with it as field_file"
            )
    if not field.size:
        if field.settings.tube.prior < settings.tube.prior:
            raise FieldError("the field has no data, and a narrower prior than tube.prior")
        return field
    differs = any(ours[name] != theirs[name] for name in ours if name.startswith(_CERTIFIED_WITH))
    if differs or field.verdict is None:
        field = _with_verdict(field, certify(field, settings).verdict())
    if settings.tube.require_certificate and field.verdict and not field.verdict.certified:
        raise FieldError(f"the field is not certified: {field.verdict.summary}")
    return field


def _with_verdict(field: Field, verdict: Verdict) -> Field:
    """A copy that still shows the checksum of the file that it came from."""
    copy = dataclasses.replace(field, verdict=verdict)
    vars(copy)["checksum"] = field.checksum
    return copy


def _check_airframe(field: Field, settings: Settings) -> None:
    ours, theirs = settings.vehicle, field.settings.vehicle
    if theirs.model != ours.model:
        raise FieldError(
            f"the field is for the {theirs.model} model, but vehicle.model is {ours.model}; "
            "use a field of this vehicle"
        )
    if ours.name and theirs.name and ours.name != theirs.name:
        raise FieldError(
            f"the field is for the vehicle {theirs.name!r:.60}, but vehicle.name is "
            f"{ours.name!r:.60}; use a field of this vehicle"
        )
