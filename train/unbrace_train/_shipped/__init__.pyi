from .real_checks import markedly_guarded as markedly_guarded
from .real_takes import of_these as of_these
from .real_takes import plain_movements as plain_movements
from .real_takes import read_real_takes as read_real_takes
from .recipes import rebuild_exercise as rebuild_exercise
from .recipes import rebuild_starter as rebuild_starter
from .recipes import unseen_people as unseen_people
from .starter_checks import starter_figures as starter_figures
