"""Fitted models: their file format, and the small neural network that algorithms share."""

from lwcube.models._choice import ModelOptions
from lwcube.models._file import Model, load_model, save_model
from lwcube.models._network import Network
from lwcube.models._training import train_network

__all__ = ["Model", "ModelOptions", "Network", "load_model", "save_model", "train_network"]
