"""What Python can do while compiled programs run: load libraries, show the main result, and draw it."""

import importlib
from dataclasses import dataclass, field

from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress, Watch
from jaxfish.inference._methods import import_method
from jaxfish.inference._settings import FitSettings
from jaxfish.report._words import first_words


@dataclass(frozen=True)
class Meanwhile:
    watch: Watch
    images: dict[str, str] = field(default_factory=dict)  # the report's panels that are drawn already

    @classmethod
    def of(cls, progress: Progress, settings: FitSettings) -> "Meanwhile":
        """It imports the method at once, since two threads that import the same modules can trip each other."""
        import_method(settings.method)
        return cls(Watch.of(progress))

    def load_libraries(self) -> None:
        """Those that saving needs. They take as long to import as a fit takes to run."""
        if self.watch.will_save:
            for module in ("jaxfish.report._html", "h5netcdf"):
                importlib.import_module(module)

    def present(self, early: Stored) -> None:
        """`early` is the result without its diagnostics, which are still running."""
        self.watch.show(first_words(early))
        if self.watch.will_save:
            from jaxfish.report._html import fit_images

            self.images.update(fit_images(early))
