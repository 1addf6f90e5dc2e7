class Average:
    pass


class Averaged:
    pass
