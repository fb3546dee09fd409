"""The Flask server under the app, with its guards in their order."""

from flask import Flask

from mortality_core import SettingsError
from mortality_ui.app.config import Config
from mortality_ui.app.logs import start_logging
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library.identity import identify_visitors
from mortality_ui.library.store.secret import signing_secret
from mortality_ui.serving import delivery, guards, sign_in
from mortality_ui.serving.health import add_health
from mortality_ui.serving.personal import recognise_person
from mortality_ui.serving.proxy import behind_proxy

_MAX_REQUEST_BYTES = 2**20


def guarded_server(config: Config) -> tuple[Flask, Workspace]:
    """The Flask server with all that surrounds a request, and the workspace that it serves."""
    if config.single_user and config.user_header:
        raise SettingsError("--single-user would show each user’s uploads to all. Leave it out.")
    start_logging(config.log_level)
    server = Flask(__name__, static_folder=None)
    server.config.update(MAX_CONTENT_LENGTH=_MAX_REQUEST_BYTES, DEBUG=False)
    server.wsgi_app = behind_proxy(server.wsgi_app, config)  # type: ignore[method-assign, assignment]
    workspace = server.extensions["workspace"] = Workspace(server, config)
    delivery.log_requests(server)
    if config.is_shared:
        delivery.compress(server)
    delivery.set_media_types()
    delivery.cache_assets(server)
    guards.refuse_other_sites(server, config.hosts)
    if config.user_header:
        sign_in.require_proxy_user(server, config.user_header)
    if config.password:
        secret = signing_secret(config.store_folder)
        sign_in.require_password(server, config, secret, workspace.shared_state, workspace.disk)
    identify_visitors(server, config)
    if config.personal_token:
        recognise_person(server, config)
    add_health(server, workspace)
    return server, workspace
