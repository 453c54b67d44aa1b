"""`ScanSettings` and its keys, under the names by which a study and `liets relperm` import them."""

from liets.images.scans.settings import ScanSettings

Request = ScanSettings
OPTIONS = tuple(ScanSettings.model_fields)
