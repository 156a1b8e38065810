"""The encoder, its pixel format and its settings."""

import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import av
from av.codec import find_best_pix_fmt_of_list
from av.video.format import names as format_names

from contour_stencils.internal import checks, message
from contour_stencils_common.quantities import bit_rate
from contour_stencils_common.sizes import Size

from .._defaults import DEFAULT_CRF, DEFAULT_PRESET
from .._media.pixel_formats import (
    depth,
    has_alpha,
    has_floats,
    is_grey,
    is_rgb,
    planar_format,
    subsampling,
)
from .._media.side_data import CAPTIONS, SideData
from .containers import Container
from .hardware import absence, bit_rate_for, hardware_for, usual_format
from .low_latency import low_latency_options

_X26X = ("libx264", "libx264rgb", "libx265")
_X26X_PRESETS = (
    *("ultrafast", "superfast", "veryfast", "faster", "fast"),
    *("medium", "slow", "slower", "veryslow", "placebo"),
)
_ALIASES = {"h265": "libx265", "x265": "libx265", "x264": "libx264", "av1": "libsvtav1"}
# The option that takes an encoder's own list of parameters.
_PARAMETER_LISTS = {
    "libx264": "x264-params",
    "libx264rgb": "x264-params",
    "libx265": "x265-params",
    "libsvtav1": "svtav1-params",
}
_OLD_CODECS = ("mpeg1video", "mpeg2video", "mpeg4", "msmpeg4", "wmv1", "wmv2", "flv", "mjpeg")
# What applies unless a quality or a bit rate is given. The old codecs would aim at 200 kbit/s.
_QUALITY: dict[str, dict[str, str]] = {
    **{name: {"crf": str(DEFAULT_CRF)} for name in _X26X},
    **{name: {"qmin": "2", "qmax": "2"} for name in _OLD_CODECS},
    "libvpx-vp9": {"crf": "28"},
    "libvpx": {"crf": "8", "b": "50M"},
}
_SPEED: dict[str, dict[str, str]] = {
    **{name: {"preset": DEFAULT_PRESET} for name in _X26X},
    "libvpx-vp9": {"row-mt": "1", "cpu-used": "5"},
    "ffv1": {"slicecrc": "1"},
    "png": {"compression_level": "2"},  # FFmpeg's default takes three times as long, to save 5%.
}
_LOSSLESS: dict[str, dict[str, str]] = {
    **{name: {"qp": "0"} for name in ("libx264", "libx264rgb")},
    **{name: {"lossless": "1"} for name in ("libvpx-vp9", "libwebp", "libwebp_anim")},
    **{name: {_PARAMETER_LISTS[name]: "lossless=1"} for name in ("libx265", "libsvtav1")},
}
_DELIVERY_CODECS = ("libx264", "libx265", "libvpx-vp9", "libvpx", "libsvtav1")
# Televisions and phones play only these formats.
_PLAYABLE_FORMATS = ("yuv420p", "yuvj420p", "yuva420p", "yuv420p10le")
# With this share of the source's chroma samples along each axis, hardly any detail is lost.
_ENOUGH_CHROMA = 0.75
# These options mean the same to x264 and to x265.
_SHARED_OPTIONS = {"crf", "preset", "b", "maxrate", "bufsize", "g"}
_SHORTEST_HEVC_SIDE = 16
_DNXHR_PROFILES = {"yuv422p": "dnxhr_hq", "yuv422p10le": "dnxhr_hqx"}
# What every container of raw frames has a name for.
_PLAIN_FORMAT = re.compile(r"(yuv4(20|22|44)p|gray)((9|10|12|16)le)?|yuv411p")
_RATE_OPTIONS = {"crf", "qp", "b", "qmin", "qmax", "global_quality", "lossless"}
_HARDWARE_RATE_OPTIONS = {"rc", "cq", "qp_i", "qp_p", "qp_b", "qvbr_quality_level"}


@dataclass(frozen=True)
class Encoding:
    """A video encoder, and what to open it with."""

    codec_name: str
    format_name: str
    options: dict[str, str]
    is_live: bool = False

    @property
    def codec(self) -> av.Codec:
        """PyAV's object for the encoder, which cannot be sent to a worker."""
        return av.Codec(self.codec_name, "w")

    @property
    def pixel_format(self) -> av.VideoFormat:
        """PyAV's object for the pixel format."""
        return av.VideoFormat(self.format_name)

    def options_for(self, size: Size, rate: Fraction) -> dict[str, str]:
        """Return the options as the encoder knows them. Hardware has no CRF, but a like setting."""
        hardware, options = hardware_for(self.codec_name), dict(self.options)
        if hardware is None or "crf" not in options:
            return options
        crf = float(options.pop("crf"))
        quality = hardware.quality(crf, self.codec.canonical_name)
        if quality is None:
            quality = {"b": str(bit_rate_for(crf, size, rate))}
        if "maxrate" in options and "global_quality" in quality and "qsv" in self.codec_name:
            # Quick Sync heeds a quality under a limit only if it has a lower rate to aim at.
            quality["b"] = str(
                min(bit_rate_for(crf, size, rate), bit_rate(options["maxrate"]) // 2)
            )
        if "flags" in quality.keys() & options.keys():
            options["flags"] += quality["flags"]
        return quality | options

    @property
    def needs_even_steps(self) -> bool:
        """Whether the codec's clock must tick once for each frame."""
        return self.codec_name in _OLD_CODECS and self.codec_name != "mjpeg"

    def reproducible(self) -> "Encoding":
        """Return an encoding that gives the same bytes on every run.

        On CPUs with AVX-512, x264's result otherwise varies from run to run at some sizes.
        """
        return self._with_parameter("x264-params", "cpu-independent=1")

    def live(self, given: dict[str, str], size: Size, rate: Fraction, threads: int) -> "Encoding":
        """Return an encoding that holds no frame back, as far as the options in `given` allow."""
        options = self.options | low_latency_options(self.codec, given, size, rate, threads)
        prompt = replace(self, options=options, is_live=True)
        return prompt._with_parameter("svtav1-params", "pred-struct=1")

    def _with_parameter(self, key: str, entry: str) -> "Encoding":
        """Begin the encoder's own list of parameters with an entry, if that list is `key`."""
        if _PARAMETER_LISTS.get(self.codec_name) != key:
            return self
        listed = ":".join(filter(None, [entry, self.options.get(key)]))
        return replace(self, options=self.options | {key: listed})

    def losses(self, source: av.VideoFormat, factor: float) -> Iterator[str]:
        """Name what the pixel format lacks for a source so much enlarged, but transparency."""
        target = self.pixel_format
        if max(depth(target), 8) < depth(source):
            yield f"the depth is reduced to {max(depth(target), 8)} bits, in {target.name}"
        if has_floats(source) and not has_floats(target):
            yield f"any values beyond black and white are clipped, in {target.name}"
        # 4:1:1 and 4:2:0 have as many chroma samples as each other.
        is_reshaped = (source.name, target.name) == ("yuv411p", "yuv420p")
        is_coarser = _is_coarser(target, source, factor / _ENOUGH_CHROMA)
        if is_coarser and not (is_rgb(source) or is_grey(source) or is_reshaped):
            yield f"the colour's resolution is reduced, from {source.name} to {target.name}"


@dataclass(frozen=True, kw_only=True)
class EncodingChoice:
    """What a user asked of the encoder, checked as far as it can be without the source."""

    codec: str | None = None
    pixel_format: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    lossless: bool = False
    compatible: bool = False

    @classmethod
    def checked(
        cls,
        *,
        codec: str | None,
        crf: Any,
        bitrate: Any,
        preset: str | None,
        pixel_format: str | None,
        encoder_options: Mapping[str, Any] | None,
        lossless: bool,
        compatible: bool = False,
    ) -> "EncodingChoice":
        """Check the arguments as a user gave them."""
        if (crf is not None) + (bitrate is not None) + bool(lossless) > 1:
            raise ValueError(message("give only one of {crf}, {bitrate} and {lossless}"))
        if crf is not None and not (isinstance(crf, numbers.Real) and 0 <= float(crf) <= 63):
            raise ValueError(checks.about("crf", f"must be between 0 and 63, not {crf!r}"))
        if not isinstance(encoder_options, Mapping | None):
            raise TypeError(f"encoder_options must map names to values, not {encoder_options!r}")
        given = {"crf": crf, "preset": preset, "b": None if bitrate is None else bit_rate(bitrate)}
        options = {name: _option_text(value) for name, value in given.items() if value is not None}
        options |= {str(name): _option_text(v) for name, v in (encoder_options or {}).items()}
        if compatible:
            codec, pixel_format = codec or "libx264", pixel_format or "yuv420p"
            is_plain = _pixel_format(pixel_format).name in ("yuv420p", "nv12")
            if lossless or crf == 0 or not is_plain or _encoder(codec).canonical_name != "h264":
                raise ValueError(
                    checks.about(
                        "compatible",
                        "means lossy 8-bit 4:2:0 H.264, so leave out the other encoding",
                    )
                )
        return cls(
            codec=_encoder(codec).name if codec else None,
            pixel_format=None if pixel_format is None else _pixel_format(pixel_format).name,
            options=options,
            lossless=bool(lossless),
            compatible=bool(compatible),
        )

    def settle(
        self,
        container: Container,
        source: av.VideoFormat,
        side_data: SideData,
        size: Size,
        is_live: bool = False,
        may_be_raw: bool = True,
    ) -> Encoding:
        """Fill in what the user left open for frames of a `size`, and refuse what cannot work."""
        # Between two programs, a lossy generation would be wasted time and quality.
        is_relay = container.is_piped and not self.codec and not self.options.keys() & _RATE_OPTIONS
        is_lossless = self.lossless or is_relay
        names = [container.default_codec]
        if names == ["libvpx-vp9"] and depth(source) > 8 and not has_alpha(source):
            names = ["libsvtav1"]  # PyAV's VP9 has only eight bits.
        elif (
            is_relay and container.relays_raw and may_be_raw and self._can_be_raw(source, side_data)
        ):
            names = ["rawvideo"]
        elif is_lossless and names == ["libx264"]:
            names = [
                "libx264",
                "libx264rgb",
                *(["libx265", "png"] if container.is_mov else ["ffv1"]),
            ]
            if container.muxer in ("matroska", "avi", "nut") and not (
                is_relay or side_data.has_hdr10
            ):
                names = ["ffv1"]
        elif names == ["libx264"] and self._is_for_hevc(source) and not is_live:
            # Hardly any device plays deep H.264. But x265 could not keep pace with a live source.
            is_possible = container.holds_hevc and min(size) >= _SHORTEST_HEVC_SIDE
            names = ["libx265"] if is_possible else names
        wanted = [_encoder(name) for name in ([self.codec] if self.codec else names)]
        codecs = [codec for codec in wanted if _holds(container, codec)]
        if not codecs:
            raise ValueError(
                f"{container.extension} files cannot hold {wanted[0].name} "
                "video; choose another codec or extension"
            )
        pairs = [(codec, self._format(codec, container, source, is_lossless)) for codec in codecs]
        exact = [
            pair for pair in pairs if pair[1] and (self.pixel_format or _is_exact(source, pair[1]))
        ]
        codec, pixel_format = (exact or pairs)[0]
        if pixel_format is None:
            taken = ", ".join(_formats(codec, container))
            raise ValueError(f"{codec.name} does not take that pixel format; it takes {taken}")
        can_be_lossless = codec.name in _LOSSLESS or (codec.lossless and not codec.lossy)
        if self.lossless and not (exact and can_be_lossless):
            raise ValueError(
                f"{codec.name} cannot hold {source.name} video losslessly; use ffv1 in a .mkv file"
            )
        options = self._options(codec, is_lossless and can_be_lossless, is_relay, side_data)
        if codec.name == "dnxhd" and not options.keys() & {"b", "profile"}:
            # DNxHD knows a few sizes and bit rates, and DNxHR takes any.
            options["profile"] = _DNXHR_PROFILES.get(pixel_format.name, "dnxhr_444")
        return Encoding(codec.name, pixel_format.name, options)

    def _is_for_hevc(self, source: av.VideoFormat) -> bool:
        """Tell whether the output is deep, and no option that was given needs x264."""
        wanted = av.VideoFormat(self.pixel_format) if self.pixel_format else source
        is_deep = bool(wanted.components) and depth(wanted) > 8
        return is_deep and self.options.keys() <= _SHARED_OPTIONS

    def _can_be_raw(self, source: av.VideoFormat, side_data: SideData) -> bool:
        """Tell whether raw frames would lose nothing that a lossless codec keeps."""
        is_plain = _PLAIN_FORMAT.fullmatch(self.pixel_format or source.name)
        return bool(is_plain) and not (side_data.has_hdr10 or self.options)

    def _format(
        self, codec: av.Codec, container: Container, source: av.VideoFormat, is_lossless: bool
    ) -> av.VideoFormat | None:
        """Choose the format that loses least of `source`, among those that the encoder takes."""
        formats = _formats(codec, container)
        if self.pixel_format:
            return av.VideoFormat(self.pixel_format) if self.pixel_format in formats else None
        if hardware_for(codec.name):
            return av.VideoFormat(usual_format(codec, is_deep=depth(source) > 8))
        if codec.name == "gif":
            return av.VideoFormat("pal8")
        is_for_editing = "0" in (self.options.get("crf"), self.options.get("qp")) and not is_rgb(
            source
        )
        if codec.name in _DELIVERY_CODECS and not (
            is_lossless or is_for_editing or is_grey(source)
        ):
            formats = [name for name in formats if name in _PLAYABLE_FORMATS]
            if is_rgb(source) and codec.name == "libx264":
                formats = ["yuv420p"]
        elif codec.name == "mjpeg":
            formats = [name for name in formats if name.startswith("yuvj")]
        elif source.name in formats and not source.has_palette:
            return source
        planar = planar_format(source.name)
        if planar in formats:
            return av.VideoFormat(planar)
        # The "j" formats would change the range, and a palette the colours.
        plain = [name for name in formats if not name.startswith(("yuvj", "pal", "nv"))] or formats
        best, _ = find_best_pix_fmt_of_list(plain, planar, has_alpha(source))
        return best or av.VideoFormat(formats[0])

    def _options(
        self, codec: av.Codec, is_lossless: bool, is_relay: bool, side_data: SideData
    ) -> dict[str, str]:
        name, given = codec.name, self.options
        known = av.CodecContext.create(codec).supported_options
        # A CRF is translated for graphics hardware, but ProRes has only profiles.
        translates_crf = hardware_for(name) is not None and codec.canonical_name != "prores"
        names = {each.name for each in (*known.private, *known.generic)}
        if unknown := sorted(given.keys() - names - ({"crf"} if translates_crf else set())):
            raise ValueError(f"the codec {name} has no {unknown[0]} setting")
        if name in _X26X and given.get("preset", DEFAULT_PRESET) not in _X26X_PRESETS:
            choices = ", ".join(_X26X_PRESETS)
            raise ValueError(
                checks.about("preset", f"must be one of {choices}, not {given['preset']!r}")
            )
        if name in _X26X or translates_crf:
            crf = given.get("crf", "0")
            if float(crf) > 51 if crf.replace(".", "", 1).isdigit() else translates_crf:
                raise ValueError(
                    checks.about("crf", f"must be between 0 and 51 for {name}, not {crf}")
                )

        # Not every encoder that can carry closed captions does so unasked.
        layers = [_SPEED.get(name, {}), {CAPTIONS: "1"} if CAPTIONS in names else {}]
        if is_lossless:
            layers += [
                _LOSSLESS.get(name, {}),
                {"preset": "ultrafast"} if is_relay and name in _X26X else {},
            ]
        elif translates_crf and not given.keys() & (_RATE_OPTIONS | _HARDWARE_RATE_OPTIONS):
            layers.append({"crf": str(DEFAULT_CRF)})
        elif not given.keys() & _RATE_OPTIONS:
            layers.append(_QUALITY.get(name, {}))
        options = {key: value for layer in (*layers, given) for key, value in layer.items()}
        if key := _PARAMETER_LISTS.get(name):
            parts = ["log-level=none"] if name == "libx265" else []
            parts += side_data.hdr_parameters(name)
            if parts := parts + [layer[key] for layer in (*layers, given) if key in layer]:
                options[key] = ":".join(parts)
        return options


def _option_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float | bool) else str(value)


def _encoder(name: str) -> av.Codec:
    try:
        codec = av.Codec(_ALIASES.get(name.lower(), name.lower()), "w")
    except (ValueError, AttributeError):
        if hardware := hardware_for(str(name).lower()):
            raise absence(name, hardware, "PyAV has no such encoder on this system") from None
        raise ValueError(f"there is no encoder for the codec {name!r}") from None
    if codec.type != "video":
        raise ValueError(f"{name!r} is not a video codec")
    return codec


def _pixel_format(name: str) -> av.VideoFormat:
    try:
        return av.VideoFormat(name.lower())
    except (ValueError, AttributeError):
        raise ValueError(f"there is no pixel format {name!r}") from None


def _holds(container: Container, codec: av.Codec) -> bool:
    if container.muxer == "image2":
        return codec.id == _encoder(container.default_codec).id
    try:
        with av.open("file:unwritten", "w", container.muxer) as trial:
            trial.add_mux_stream(codec.name)
    except ValueError:
        return False
    return True


def _formats(codec: av.Codec, container: Container) -> list[str]:
    """List the pixel formats that really work: some encoders claim more."""
    names = [each.name for each in codec.video_formats or []] or sorted(format_names)
    # A format without components stands for frames in a device's own memory.
    names = [name for name in names if av.VideoFormat(name).components]
    if container.muxer == "yuv4mpegpipe":
        return [name for name in names if _PLAIN_FORMAT.fullmatch(name)]
    if codec.name in ("libx265", "libvpx-vp9", "libvpx"):
        has_room = container.is_matroska and codec.name != "libx265"
        return [
            n for n in names if not has_alpha(av.VideoFormat(n)) or (has_room and n == "yuva420p")
        ]
    return names


def _is_coarser(target: av.VideoFormat, source: av.VideoFormat, factor: float = 1) -> bool:
    steps = zip(subsampling(target), subsampling(source), strict=True)
    return any(new > old * factor for new, old in steps)


def _is_exact(source: av.VideoFormat, target: av.VideoFormat) -> bool:
    if depth(target) < depth(source) or has_alpha(source) > has_alpha(target):
        return False
    is_same_model = is_rgb(source) == is_rgb(target) and not is_grey(target)
    return is_grey(source) or (
        is_same_model and not _is_coarser(target, source) and not target.has_palette
    )
