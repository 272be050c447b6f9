"""One exception for each exit status of the commands."""


class CassmcError(Exception):
    """Its message is the command's own. Only a bug or a signal raises this base class itself."""


class UsageError(CassmcError):
    """An argument is wrong."""


class ModelError(CassmcError):
    """The model file is wrong."""


class DataError(CassmcError):
    """A recording or a fit is unreadable, or does not suit the model."""


class NumericalError(CassmcError):
    """The loss or an estimate is not finite."""


class ResourceError(CassmcError):
    """Memory, the disk, the device or a program is lacking."""


class CassmcWarning(UserWarning):
    """What a command warned of."""


ERROR_OF_STATUS: dict[int, type[CassmcError]] = {
    2: UsageError,
    3: ModelError,
    4: DataError,
    5: NumericalError,
    6: ResourceError,
}
