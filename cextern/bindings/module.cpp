#include <map>
#include <string>

#include "bindings/common.hpp"

namespace rcr::bindings {
namespace {

// A function's static, as registrations in other files may run before this file's statics exist.
std::map<std::string, void (*)(py::module_&)>& submodules() {
  static std::map<std::string, void (*)(py::module_&)> registered;
  return registered;
}

}  // namespace

Registration::Registration(const char* name, void (*bind)(py::module_&)) {
  submodules()[name] = bind;
}

}  // namespace rcr::bindings

PYBIND11_MODULE(_core, module) {
  using namespace rcr;
  bindings::find_numpy_sorts();
  py::class_<Table>(module, "Table")
      .def(py::init<std::vector<double>, std::vector<double>, std::vector<double>>(),
           py::arg("sizes"), py::arg("values"), py::arg("tail") = std::vector<double>{})
      .def("__call__", &Table::operator());
  py::class_<Calibration>(module, "Calibration")
      .def(py::init<const std::map<std::string, Table>&>());
  for (const auto& [name, bind] : bindings::submodules()) {
    py::module_ submodule = module.def_submodule(name.c_str());
    bind(submodule);
  }
}
