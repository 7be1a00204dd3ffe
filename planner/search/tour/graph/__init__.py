"""Turns a cost matrix into the symmetric graph and near lists that the tour search works on."""
