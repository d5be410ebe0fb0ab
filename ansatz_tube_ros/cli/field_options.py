"""How `certify` and `sweep` put a parameter file over the settings that a field was made with."""

from pathlib import Path

from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import read_parameters

_CHOSEN = ("gains.", "limits.", "tube.shape")
_LEARNED = ("hover_thrust", "vehicle.", "tube.confidence", "tube.prior", "tube.window")


def settings_for(field: Field, config: Path | None) -> tuple[Settings, list[str]]:
    """The field's settings under the file's gains and limits, and warnings about the mixture.

    The model and the calibration stay the field's, as they do in a controller that loads it.
    """
    if config is None:
        return field.settings, []
    given, stored = read_parameters(config), field.settings.values()
    flown = Settings.of(given).values()
    model = field.settings.vehicle.model
    if {"vehicle.model", "sim.plant"} & given.keys() and flown["vehicle.model"] != model:
        raise SettingsError(
            f"{config}: it is for the {flown['vehicle.model']} model and the field is for {model}; "
            "use a field of this vehicle"
        )
    try:
        settings = field.settings.replace({k: v for k, v in given.items() if k.startswith(_CHOSEN)})
    except SettingsError as error:
        raise SettingsError(f"{config}: with the field's own settings, {error}") from None

    defaults = Settings.of({"vehicle.model": model}).values()
    kept = [
        k for k in stored if k.startswith(_CHOSEN) and k not in given and stored[k] != defaults[k]
    ]
    unused = [k for k in given if k.startswith(_LEARNED) and flown[k] not in (stored[k], 0.0, "")]
    warnings = []
    if kept:
        warnings.append(
            f"{', '.join(kept)} came from the field, but a controller with {config} would fly the "
            "defaults; put them in the file"
        )
    if unused:
        warnings.append(
            f"{config} differs from the field in {', '.join(unused)}; the field's are used"
        )
    return settings, warnings
