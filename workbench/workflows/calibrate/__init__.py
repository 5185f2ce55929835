"""A built kit put to use on devices."""
