import pytest

on_both = pytest.mark.parametrize("db_url", ["sqlite", "postgresql"], indirect=True)
on_postgresql = pytest.mark.parametrize("db_url", ["postgresql"], indirect=True)
