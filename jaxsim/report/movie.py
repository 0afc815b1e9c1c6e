"""The map of a run as a movie."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from jaxsim.core.errors import InputError
from jaxsim.formats.results import RunRecord
from jaxsim.report.drawing import show_frame
from jaxsim.report.figures import plot_chart
from jaxsim.report.run_page import page_of
from jaxsim.report.time_map import TimeMap

FRAMES_PER_SECOND = 5
_INCHES, _DPI = (8, 6), 120  # an even number of pixels each way, as MP4 needs


def write_gif(record: RunRecord, path: Path) -> None:
    first, *rest = (
        frame.quantize(method=Image.Quantize.MAXCOVERAGE) for frame in _frames(record, _map_of(record))
    )
    first.save(path, "GIF", save_all=True, append_images=rest, duration=1000 // FRAMES_PER_SECOND, loop=0)


def write_mp4(record: RunRecord, path: Path) -> None:
    chart = _map_of(record)
    if not (ffmpeg := shutil.which("ffmpeg")):
        raise InputError("--format mp4: needs the program ffmpeg; install it, or use --format gif")
    size = "x".join(str(inches * _DPI) for inches in _INCHES)
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-r", str(FRAMES_PER_SECOND), "-i", "-"]
    command = [ffmpeg, "-v", "error", *source, "-pix_fmt", "yuv420p", "-f", "mp4", "-y", str(path.absolute())]
    pixels = b"".join(frame.tobytes() for frame in _frames(record, chart))
    if (done := subprocess.run(command, input=pixels, capture_output=True)).returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"--format mp4: ffmpeg failed ({reason}); mend that, or use --format gif")


def _map_of(record: RunRecord) -> TimeMap:
    for panel in page_of(record).panels:
        if isinstance(panel.chart, TimeMap):
            return panel.chart
    raise InputError(
        "--format: this result has no map to make a movie of; give a single community or livestock run "
        "with infections, and repeat the run if its folder has no map.csv"
    )


def _frames(record: RunRecord, chart: TimeMap) -> Iterator[Image.Image]:
    figure = plot_chart(record, "map")
    figure.set_size_inches(_INCHES)
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    figure.set_layout_engine("none")  # so that the map does not shift with its caption
    for frame in range(len(chart.captions)):
        show_frame(chart, figure.axes[0].images[0], frame)
        canvas.draw()
        yield Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
