"""The chart, rendered by Helm's own library, with no cluster."""

from functools import cache
from pathlib import Path

import helm_python
import yaml

from tests.streams.harness import REPOSITORY

CHART = REPOSITORY / "helm" / "xvastream"
ROLES = ("gateway", "engine")
VALUES = {"default": {}} | {
    file.stem: yaml.safe_load(file.read_text()) for file in sorted(Path(__file__).with_name("values").iterdir())
}
# Each set of values with each role that it runs.
RUNNING = [(name, role) for name in VALUES for role in ROLES] + [("secured", "dashboard")]


@cache
def rendered(name):
    return Release(VALUES[name])


class Release:
    def __init__(self, values, name="xva"):
        with helm_python.Chart.load(CHART) as chart:
            chart.validate_schema(values)
            files = chart.render(values, name=name, namespace="risk")
        self.manifests = [each for text in files.values() for each in yaml.safe_load_all(text) if each]

    def all(self, kind):
        return [each for each in self.manifests if each["kind"] == kind]

    def one(self, kind, role=None):
        (found,) = (
            each for each in self.all(kind) if each["metadata"]["labels"].get("app.kubernetes.io/component") == role
        )
        return found

    def pod(self, role):
        return self.one("Deployment", role)["spec"]["template"]

    def container(self, role):
        (container,) = self.pod(role)["spec"]["containers"]
        return container

    def mount(self, role, container, root, existing=None):
        """Lays out under `root` the files that the container would see.

        `existing` gives the files of volumes that the chart does not make, as {volume's name: {path: text}}.
        """
        own = {each["metadata"]["name"]: each["data"] for each in self.all("ConfigMap")}
        volumes = {each["name"]: each for each in self.pod(role)["spec"]["volumes"]}
        for mount in container["volumeMounts"]:
            volume = volumes[mount["name"]]
            files = own.get(volume.get("configMap", {}).get("name"), (existing or {}).get(volume["name"], {}))
            if "secret" in volume:
                files = {item["path"]: files[item["key"]] for item in volume["secret"]["items"]}
            for path, text in files.items():
                file = root / mount["mountPath"].lstrip("/") / path
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_text(text)
