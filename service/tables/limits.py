"""How large an uploaded file may be."""

from pydantic import Field

from models.limits import Limits

SPLIT_THE_FILE = "Remove the columns and years that are not needed, or split the file."


class FileLimits(Limits):
    max_file_bytes: int = Field(default=100_000_000, gt=0, description="Bytes of an uploaded file.")
    max_unpacked_bytes: int = Field(default=500_000_000, gt=0, description="Bytes of a workbook once unpacked.")
    max_file_cells: int = Field(
        default=30_000_000, gt=0, description="Rows times columns of a file, and places times periods of a dataset."
    )
    max_file_columns: int = Field(default=16_384, gt=0, description="Columns of a file.")
    max_file_sheets: int = Field(default=600, gt=0, description="Sheets of a workbook.")
    max_places: int = Field(default=100_000, gt=0, description="Places of a dataset.")
    max_file_seconds: int = Field(default=120, gt=0, description="Seconds spent reading one file.")
    max_file_memory_bytes: int = Field(default=4_000_000_000, gt=0, description="Memory used to read one file.")
