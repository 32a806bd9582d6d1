from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .evaluation.scoring import Score as Score
from .evaluation.scoring import score as score
from .formats.benchmarks.fixed_times import convert_benchmark as convert_benchmark
from .formats.documents import load_instance as load_instance
from .formats.documents import load_plan as load_plan
from .formats.documents import save as save
from .formats.instance_files import from_frames as from_frames
from .model.instance import Instance as Instance
from .model.plan import Plan as Plan
from .report.plan_page import write_page as write_page
from .report.sheets import write_sheets as write_sheets
from .solving.differential import Difference as Difference
from .solving.differential import first_difference as first_difference
from .solving.result import Progress as Progress
from .solving.result import Result as Result
from .solving.solver import solve as solve
from .study.analysis.metrics import compare_configurations as compare_configurations
from .study.analysis.metrics import rank_configurations as rank_configurations
from .study.report.page import write_report as write_report
from .study.running.runner import sweep as sweep
from .study.storage.folder import StudyFolder as StudyFolder
from .synthetic.generator import generate as generate

__version__: str
